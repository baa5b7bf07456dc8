"""The job language: text -> tokens -> a tree -> checks -> a run.

lexer, words and the two grammars read the text, and syntax builds the tree. expansion fills in words, and variables
and calls act on a State. check walks the tree without running it, and interpreter runs it, through pipeline.
"""
