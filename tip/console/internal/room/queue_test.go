package room

import (
	"fmt"
	"strings"
	"testing"

	"tipsim/internal/reply"
)

func TestQueueFollowsTheDialogue(t *testing.T) {
	const poll = "> " + pollCommand
	var q Queue
	for _, step := range []struct {
		line   string
		hidden bool
		jobs   string // afterwards
	}{
		{"260 Job 1 accepted for processing", false, "1 queued"},
		{"260 Job 2 accepted for processing", false, "1 queued, 2 queued"},
		{poll, true, "1 queued, 2 queued"},
		{"160 2 jobs; 2 lines follow", true, "1 queued, 2 queued"},
		{"    Job 1 running; name A", true, "1 running, 2 queued"},
		{"    Job 2 held; name B", true, "1 running, 2 held"},
		// News that overtakes the answer to a poll is the newer.
		{poll, true, "1 running, 2 held"},
		{"261 Job 1 completed, awaiting output transfer; name A; printer waiting (9 records)", false, "1 completed waiting, 2 held"},
		{"260 Job 3 accepted for processing", false, "1 completed waiting, 2 held, 3 queued"},
		{"160 1 job; 1 line follows", true, "1 completed waiting, 2 held, 3 queued"},
		{"    Job 1 running; name A", true, "1 completed waiting, 2 gone, 3 queued"},
		{"060 Job 1,printer delivered (9 records)", false, "1 completed delivered, 2 gone, 3 queued"},
		{"262 Job 3 Cancelled as requested", false, "1 completed delivered, 2 gone, 3 gone"},
		{"> STATUS JOBS", false, "1 completed delivered, 2 gone, 3 gone"},
		{"160 0 jobs", false, "1 completed delivered, 2 gone, 3 gone"},
	} {
		line, sent := strings.CutPrefix(step.line, "> ")
		shown, _ := q.hear(sent, line)
		var jobs []string
		for _, job := range q.List() {
			if job.Gone {
				job.State = "gone"
			}
			jobs = append(jobs, strings.TrimSpace(fmt.Sprint(job.ID, " ", job.State, " ", job.File(reply.Printer).State)))
		}
		if got := strings.Join(jobs, ", "); got != step.jobs || shown == step.hidden {
			t.Fatalf("after %q: %s, shown %v; want %s", step.line, got, shown, step.jobs)
		}
	}
}

func TestQueueAndTranscriptKeepTheLatest(t *testing.T) {
	var r Room
	r.changed = func() {}
	const jobs = 3000
	for id := 1; id <= jobs; id++ {
		r.hear(false, fmt.Sprintf("260 Job %d accepted for processing", id))
	}
	if list := r.Jobs.List(); len(list) != maxJobs || list[maxJobs-1].ID != jobs {
		t.Errorf("%d jobs are kept, up to %d", len(list), list[len(list)-1].ID)
	}
	if said := r.Transcript.Before(jobs-1, jobs); len(said) != MaxTranscript-1 || !strings.Contains(said[len(said)-1].Text, "2999") {
		t.Errorf("%d lines are kept, up to %v", len(said), said[len(said)-1])
	}
}
