"""What `uspjob plot` and a data set's `plot` draw, and the flags that both take."""
