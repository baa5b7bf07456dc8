"""The job language: text -> syntax -> commands -> checked steps -> a run."""
