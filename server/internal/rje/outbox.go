package rje

import (
	"context"
	"errors"
	"sync"

	"tipsim/internal/reply"
	"tipsim/internal/telnet"
)

const (
	// pauseAt bytes of unsent replies, commands wait for the user to read some.
	pauseAt = 256 << 10
	// dropAt that many, the user is taken to have gone. It is the replies of
	// some 20,000 jobs.
	dropAt = 8 << 20
)

var errNotReading = errors.New("the user has stopped reading replies")

type message struct {
	wire   []byte
	hiding bool // a prompt for a password
}

// An outbox queues a connection's replies, so that nobody who has one to send
// waits for the user to read it.
type outbox struct {
	conn *telnet.Conn
	drop context.CancelCauseFunc

	mu        sync.Mutex
	changed   sync.Cond
	queue     []message
	size      int
	answering bool
	deferred  []byte // unprompted replies, which follow the answer being made
	closed    bool
}

func newOutbox(conn *telnet.Conn, drop context.CancelCauseFunc) *outbox {
	o := &outbox{conn: conn, drop: drop}
	o.changed.L = &o.mu
	return o
}

// tell queues an unprompted reply.
func (o *outbox) tell(r reply.Reply) {
	o.mu.Lock()
	defer o.mu.Unlock()
	wire := r.Bytes()
	switch {
	case o.closed:
	case o.size+len(o.deferred)+len(wire) > dropAt:
		o.drop(errNotReading)
	case o.answering:
		o.deferred = append(o.deferred, wire...)
	default:
		o.push(message{wire: wire})
	}
}

func (o *outbox) push(m message) {
	o.size += len(m.wire)
	if n := len(o.queue) - 1; n >= 0 && !m.hiding && !o.queue[n].hiding {
		o.queue[n].wire = append(o.queue[n].wire, m.wire...)
	} else if len(m.wire) > 0 {
		o.queue = append(o.queue, m)
	}
	o.changed.Broadcast()
}

// answer queues the reply that do makes, ahead of any that do provokes.
func (o *outbox) answer(do func() reply.Reply) {
	o.mu.Lock()
	o.answering = true
	o.mu.Unlock()
	r := do()
	o.mu.Lock()
	defer o.mu.Unlock()
	o.push(message{r.Bytes(), r.Code == reply.EnterPassword})
	o.push(message{wire: o.deferred})
	o.answering, o.deferred = false, nil
}

// awaitRoom waits until the user has read most of what is queued, or ctx ends.
func (o *outbox) awaitRoom(ctx context.Context) {
	o.mu.Lock()
	defer o.mu.Unlock()
	defer context.AfterFunc(ctx, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.changed.Broadcast()
	})()
	for o.size > pauseAt && ctx.Err() == nil {
		o.changed.Wait()
	}
}

// close lets run return once the queue is sent.
func (o *outbox) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	o.changed.Broadcast()
}

// run sends replies until the outbox is closed or the connection fails.
func (o *outbox) run() {
	for sent := 0; ; {
		o.mu.Lock()
		o.size -= sent
		o.changed.Broadcast()
		for len(o.queue) == 0 && !o.closed {
			o.changed.Wait()
		}
		if len(o.queue) == 0 {
			o.mu.Unlock()
			return
		}
		m := o.queue[0]
		o.queue[0], o.queue = message{}, o.queue[1:]
		o.mu.Unlock()

		var err error
		if sent = len(m.wire); m.hiding {
			err = o.conn.WriteHiding(m.wire)
		} else {
			_, err = o.conn.Write(m.wire)
		}
		if err != nil {
			o.drop(err)
			return
		}
	}
}
