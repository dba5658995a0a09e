package jes

import (
	"cmp"
	"slices"

	"tipsim/internal/reply"
	"tipsim/server/internal/spool"
)

// Priorities order one user's jobs; the highest runs first. They give no lead
// over other users.
const (
	DefaultPriority = 8
	MaxPriority     = 15
)

type ticket struct {
	id       reply.JobID
	user     string
	priority int
	inOrder  bool
}

func compareTickets(a, b ticket) int {
	return cmp.Or(cmp.Compare(b.priority, a.priority), cmp.Compare(a.id, b.id))
}

// A share is one user's part of the run queue.
type share struct {
	waiting        []ticket
	running        int
	runningInOrder bool
	lastTurn       uint64
}

// A runQueue shares the initiators among users.
type runQueue struct {
	shares  map[string]*share
	waiting int
	turns   uint64
}

func newRunQueue() runQueue {
	return runQueue{shares: map[string]*share{}}
}

func (q *runQueue) add(job *spool.Job) {
	t := ticket{job.ID, job.User, job.Priority, job.InOrder}
	if q.shares[t.user] == nil {
		q.shares[t.user] = &share{}
	}
	q.waiting++
	sh := q.shares[t.user]
	sh.waiting = insertSorted(sh.waiting, t, compareTickets)
}

// remove takes out a job's ticket, if it has one, whatever its priority was.
func (q *runQueue) remove(user string, id reply.JobID) {
	sh := q.shares[user]
	for t := (ticket{id: id}); sh != nil && t.priority <= MaxPriority; t.priority++ {
		if _, found := slices.BinarySearchFunc(sh.waiting, t, compareTickets); found {
			q.waiting--
			sh.waiting = deleteSorted(sh.waiting, t, compareTickets)
			q.prune(user)
			return
		}
	}
}

func (q *runQueue) prune(user string) {
	if sh := q.shares[user]; len(sh.waiting) == 0 && sh.running == 0 {
		delete(q.shares, user)
	}
}

// take returns the next job of the user who has fewest running, or failing that
// has waited longest. With idleOnly, the user must have none running.
func (q *runQueue) take(idleOnly bool) (ticket, bool) {
	var best *share
	for _, sh := range q.shares {
		if len(sh.waiting) == 0 || idleOnly && sh.running > 0 || sh.waiting[0].inOrder && sh.runningInOrder {
			continue
		}
		if best == nil || cmp.Or(cmp.Compare(sh.running, best.running), cmp.Compare(sh.lastTurn, best.lastTurn),
			cmp.Compare(sh.waiting[0].id, best.waiting[0].id)) < 0 {
			best = sh
		}
	}
	if best == nil {
		return ticket{}, false
	}
	t := best.waiting[0]
	q.turns++
	best.lastTurn = q.turns
	best.running++
	best.runningInOrder = best.runningInOrder || t.inOrder
	q.remove(t.user, t.id)
	return t, true
}

// release ends the turn that take began.
func (q *runQueue) release(t ticket) {
	sh := q.shares[t.user]
	sh.running--
	sh.runningInOrder = sh.runningInOrder && !t.inOrder
	q.prune(t.user)
}

func insertSorted[T ticket | *parcel](list []T, item T, compare func(a, b T) int) []T {
	i, _ := slices.BinarySearchFunc(list, item, compare)
	return slices.Insert(list, i, item)
}

// deleteSorted costs nothing at the front of the list, where a queue is served.
func deleteSorted[T ticket | *parcel](list []T, item T, compare func(a, b T) int) []T {
	i, _ := slices.BinarySearchFunc(list, item, compare)
	if i == 0 {
		return list[1:]
	}
	return slices.Delete(list, i, i+1)
}
