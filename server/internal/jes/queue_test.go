package jes

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"tipsim/internal/reply"
	"tipsim/server/internal/spool"
)

func TestRunQueueSharesAmongUsers(t *testing.T) {
	q := newRunQueue()
	for i, job := range []spool.Job{
		{User: "ann"}, {User: "ann"}, {User: "ann", Priority: 1}, {User: "bob", InOrder: true}, {User: "bob", InOrder: true}, {User: "cy"},
	} {
		job.ID = reply.JobID(i + 1)
		q.add(&job)
	}
	running := map[reply.JobID]ticket{}
	take := func(idleOnly bool, want string) {
		t.Helper()
		var ids []reply.JobID
		for next, ok := q.take(idleOnly); ok; next, ok = q.take(idleOnly) {
			ids, running[next.id] = append(ids, next.id), next
		}
		if fmt.Sprint(ids) != want {
			t.Errorf("started %v, want %s", ids, want)
		}
	}
	take(true, "[3 4 6]")
	take(false, "[1 2]") // job 5 waits for job 4, whose data sets it may read
	q.release(running[4])
	take(false, "[5]")
}

func TestRetriesDoubleFromASecondToFiveMinutes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, d := &System{ctx: t.Context(), routes: newRoutes()}, &destination{}
		var waits []time.Duration
		for range 11 {
			start := time.Now()
			s.mu.Lock()
			s.postpone(d)
			for d.retry != nil {
				s.mu.Unlock()
				time.Sleep(time.Second)
				synctest.Wait()
				s.mu.Lock()
			}
			s.mu.Unlock()
			waits = append(waits, time.Since(start))
		}
		if want := "[1s 2s 4s 8s 16s 32s 1m4s 2m8s 4m16s 5m0s 5m0s]"; fmt.Sprint(waits) != want {
			t.Errorf("waited %v", waits)
		}
	})
}
