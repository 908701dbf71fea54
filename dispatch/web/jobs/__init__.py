"""Long-lived worker processes, and the background callbacks that feed them.

The keys, the signing secret, and the job function that stores progress and the answer are Dash's.

- Cancel is an empty request for each waiting panel. On that, or on a newer request, the job stops at its
  next report of progress. After 5 s without one, its worker is replaced.
- A job that nobody has polled for 5 s is cancelled too. One whose panel `goes_on` is taken up again, for as
  long as no other long job waits.
- If a worker dies, or the thread that tends it fails, the page is told the cause and another worker starts.
- If the server dies, its workers end. The page keeps trying, and asks the next server anew.
- If one process of the server dies, the one that is polled takes its job on, after 5 s without a heartbeat.
- A store that is deleted or corrupt is made anew. The process that started a job runs it again if need be.
  Any other tells the page that the job is lost.
- However many long jobs wait, one worker is left for short ones.
"""
