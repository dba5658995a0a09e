package rjeuser

import (
	"context"
	"fmt"

	"tipsim/internal/reply"
)

// Jobs lists the user's jobs on a tipsim server, or for an operator everyone's.
func (c *Conn) Jobs(ctx context.Context, everyone bool) ([]reply.Job, error) {
	command := "STATUS JOBS"
	if everyone {
		command = "OPER JOBS"
	}
	jobs := []reply.Job{}
	for first := reply.JobID(1); ; {
		page, err := c.Do(ctx, fmt.Sprint(command, " ", first))
		if err != nil {
			return nil, err
		}
		before := len(jobs)
		for _, line := range page.More {
			if job, ok := reply.ParseJob(line); ok && job.ID >= first {
				jobs, first = append(jobs, job), job.ID+1
			}
		}
		if len(jobs) == before {
			return jobs, nil
		}
	}
}

// Job asks about one job.
func (c *Conn) Job(ctx context.Context, id reply.JobID) (reply.Job, error) {
	r, err := c.Do(ctx, fmt.Sprint("STATUS ", id))
	if err != nil {
		return reply.Job{}, err
	}
	job, ok := reply.ParseJob(r.Text)
	if !ok {
		return job, fmt.Errorf("cannot read the server's reply: %w", r)
	}
	return job, nil
}
