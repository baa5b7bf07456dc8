"""Fixed-column cards: layouts declared as dataclasses, a reader, and messages with a caret.

The reader is `cards.reader`; it is not imported here because it loads lark.
"""
