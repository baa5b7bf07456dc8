"""The uspjob command: info, convert, plot and demo."""
