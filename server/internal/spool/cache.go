package spool

import "tipsim/internal/reply"

// A cache holds some jobs as the ledger has them, since each is read many times
// on its way through and decoding is most of that. Ids come in order, so the
// jobs in hand seldom want the same slot.
type cache [2048]*Job

func (c *cache) slot(id reply.JobID) **Job { return &c[id%reply.JobID(len(c))] }

// find returns nil if the cache does not have the job.
func (c *cache) find(id reply.JobID) *Job {
	if job := *c.slot(id); job != nil && job.ID == id {
		return job
	}
	return nil
}

// keep notes a job that has been read from the ledger, or committed to it.
func (c *cache) keep(job Job) {
	if job.Finished() {
		*c.slot(job.ID) = nil
		return
	}
	for _, b := range job.blobs() {
		b.fresh = nil
	}
	job.Printer.Disposition.Login.Password.fresh, job.Puncher.Disposition.Login.Password.fresh = "", ""
	*c.slot(job.ID) = &job
}
