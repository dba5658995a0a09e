package rje

import (
	"context"
	"fmt"
	"slices"

	"tipsim/internal/reply"
	"tipsim/internal/units"
	"tipsim/server/internal/jes"
)

const (
	jobsInStatus = 20
	jobsInPage   = 1000
)

func (c *session) status(_ context.Context, args string) (reply.Reply, error) {
	switch word, rest := cutWord(args); {
	case args == "":
		return c.serverStatus()
	case word == "JOBS":
		return c.listJobs(c.presence.User, rest)
	}
	id, rest, err := cutJobID(args)
	if err != nil {
		return reply.Reply{}, err
	}
	name, err := parseFileName(rest)
	if err != nil {
		return reply.Reply{}, err
	}
	status, err := c.jes.Status(c.presence.Requester, id)
	if err != nil {
		return reply.Reply{}, err
	}
	if rest == "" {
		return reply.List(reply.JobStatus, status.String(), problemLines(status.Problems)), nil
	}
	return fileStatus(status, name), nil
}

func fileStatus(status jes.Status, name reply.FileName) reply.Reply {
	file := status.Files[slices.Index(reply.FileNames[:], name)]
	if sent, sending := status.Sent[name]; sending {
		return reply.AboutFile(reply.Transmitting, status.ID, name, "transmission in progress to %s; %d of %s sent",
			file.To, sent, units.Count(file.Records, "record"))
	}
	problems := slices.DeleteFunc(status.Problems, func(r reply.Reply) bool {
		_, about := r.Subject()
		return about != name
	})
	return reply.List(reply.FileStatus, fmt.Sprintf("Job %d,%s", status.ID, file), problemLines(problems))
}

func problemLines(problems []reply.Reply) (lines []string) {
	for _, p := range problems {
		lines = append(lines, fmt.Sprintf("(%s) %s", p.Code, p.Text))
	}
	return lines
}

func (c *session) serverStatus() (reply.Reply, error) {
	user := c.cfg.Jobs.Spool.User(c.presence.User)
	list, err := c.jes.List(c.presence.User, 1, jobsInStatus)
	var lines []string
	if c.input.inProgress() {
		lines = append(lines, fmt.Sprintf("Input from %s is in progress; %s accepted", c.input.from, units.Count(c.input.accepted.Load(), "job")))
	}
	lines = append(lines, jobLines(list)...)
	if more := user.Jobs - len(list); more > 0 && len(list) == jobsInStatus {
		lines = append(lines, fmt.Sprintf("and %d more, which STATUS JOBS lists", more))
	}
	for _, line := range problemLines(c.jes.Standing(slices.Concat(c.kept, user.Notices))) {
		if !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	queued, running := c.jes.Load()
	return reply.List(reply.ServerStatus, fmt.Sprintf("The server has %s running and %d queued; you have %s in the spool",
		units.Count(running, "job"), queued, units.Count(user.Jobs, "job")), lines), err
}

func jobLines(list []jes.Status) (lines []string) {
	for _, status := range list {
		lines = append(append(lines, status.String()), problemLines(status.Problems)...)
	}
	return lines
}

// listJobs lists a page of a user's jobs, or with no user of everyone's.
func (c *session) listJobs(user, args string) (_ reply.Reply, err error) {
	first := reply.JobID(1)
	if args != "" {
		if first, _, err = cutJobID(args); err != nil {
			return reply.Reply{}, err
		}
	}
	list, err := c.jes.List(user, first, jobsInPage)
	title := units.Count(len(list), "job")
	if len(list) == jobsInPage {
		title += fmt.Sprintf("; for more, ask again from job %d", list[jobsInPage-1].ID+1)
	}
	return reply.List(reply.ServerStatus, title, jobLines(list)), err
}
