package terminal

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"tipsim/internal/hosts"
	"tipsim/internal/telnet"
	"tipsim/tip/internal/socket"
)

const (
	// typeAhead is how many messages wait for a host before the keyboard does.
	typeAhead = 256
	// stallTime is how long a host may leave what is typed unread.
	stallTime = time.Minute
	// answerTime is how long a host has to finish, once the keyboard has.
	answerTime = 5 * time.Second
)

// halves are the directions of a connection, and the TIP's messages for them.
type halves struct {
	transmit, receive bool
	opened, closed    string
}

var (
	bothWays     = halves{true, true, "T R OPEN", "R T CLOSED"}
	transmitOnly = halves{true, false, "T OPEN", "T CLOSED"}
	receiveOnly  = halves{false, true, "R OPEN", "R CLOSED"}
)

// A call is a connection of a terminal's, from the moment it is asked for.
type call struct {
	halves
	ctx    context.Context
	cancel context.CancelFunc
	typed  chan []byte // nil ends the sending half
	done   chan struct{}
	isOpen bool // guarded by the terminal's mu
}

var errInUse = errors.New("already open; @CLOSE first")

// newCall registers a call, which must then be run or ended. The caller holds t.mu.
func (t *terminal) newCall(ctx context.Context, h halves) (*call, error) {
	if h.transmit && t.sender != nil {
		return nil, errInUse
	}
	c := &call{halves: h, typed: make(chan []byte, typeAhead), done: make(chan struct{})}
	c.ctx, c.cancel = context.WithCancel(ctx)
	if t.calls = append(t.calls, c); h.transmit {
		t.sender = c
	}
	return c, nil
}

// endCall frees the terminal for another call, and then says how this one ended.
func (t *terminal) endCall(c *call, message string) {
	c.cancel()
	t.locked(func() {
		t.calls = slices.DeleteFunc(t.calls, func(other *call) bool { return other == c })
		if t.sender == c {
			t.sender, t.pending, t.hiding, t.modes.remoteEcho = nil, nil, false, false
		}
	})
	if t.ctx.Err() == nil {
		_ = t.askEcho(nil) // the keyboard notices a line that has dropped
		t.say(message)
	}
	close(c.done)
}

// open connects to address, and returns while that is under way. It first says
// the notice, if there is one.
func (t *terminal) open(address string, h halves, notice ...string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	c, err := t.newCall(t.ctx, h)
	if err != nil {
		return err
	}
	t.spawn(func() {
		t.say(notice...)
		conn, err := t.board.Network.Dial(c.ctx, address)
		switch {
		case err == nil:
			t.converse(c, conn)
		case c.ctx.Err() != nil:
			t.endCall(c, "ABORTED")
		default:
			t.endCall(c, failure(err))
		}
	})
	return nil
}

// converse runs a call until either end closes it.
func (t *terminal) converse(c *call, conn net.Conn) {
	t.locked(func() { c.isOpen = true })
	t.say(c.opened)
	host := telnet.NewConn(conn, telnet.Options{})
	var sending sync.WaitGroup
	var sendErr, err error
	sending.Go(func() {
		sendErr = c.send(conn, host)
		_ = conn.SetReadDeadline(time.Unix(1, 0)) // fails only if reading will too
	})
	if c.receive {
		err = t.showAll(host)
	} else if _, err = io.Copy(io.Discard, host); err == nil {
		err = io.EOF
	}
	closedHere := c.ctx.Err() != nil
	c.cancel()
	sending.Wait()
	// A file that was not all shown, or cards whose typist hung up, are not whole.
	if errors.Is(err, io.EOF) || closedHere && c.transmit && t.ctx.Err() == nil {
		socket.Finish(conn)
	} else {
		socket.Reset(conn)
	}
	switch {
	case closedHere, errors.Is(err, io.EOF):
		t.endCall(c, c.closed)
	case sendErr != nil:
		t.endCall(c, failure(sendErr))
	default:
		t.endCall(c, failure(err))
	}
}

// send passes on what is typed, up to the moment when the call is closed.
func (c *call) send(conn net.Conn, host io.Writer) error {
	write := func(text []byte) error {
		if text == nil {
			return socket.CloseWrite(conn)
		}
		_ = conn.SetWriteDeadline(time.Now().Add(stallTime)) // Write reports a dead connection
		defer context.AfterFunc(c.ctx, func() { _ = conn.SetWriteDeadline(time.Now().Add(noticeTime)) })()
		_, err := host.Write(text)
		return err
	}
	for {
		select {
		case text := <-c.typed:
			if err := write(text); err != nil {
				return err
			}
		case <-c.ctx.Done():
			for len(c.typed) > 0 {
				if err := write(<-c.typed); err != nil {
					return err
				}
			}
			return nil
		}
	}
}

func (c *call) queue(text []byte) {
	select {
	case c.typed <- text:
	case <-c.ctx.Done():
	}
}

// transmit adds data to the input buffer, and sends as much of that as the
// modes call for, or all of it. It reports whether there is anywhere to send.
func (t *terminal) transmit(data []byte, all bool) bool {
	t.mu.Lock()
	c := t.sender
	if c == nil {
		t.mu.Unlock()
		return false
	}
	t.pending = append(t.pending, data...)
	due := 0
	if t.modes.onLinefeed {
		due = bytes.LastIndexByte(t.pending, '\n') + 1
	}
	if t.modes.every > 0 {
		due = len(t.pending) - (len(t.pending)-due)%t.modes.every
	}
	if all || len(t.pending) >= maxPending {
		due = len(t.pending)
	}
	text := bytes.Clone(t.pending[:due])
	t.pending = slices.Delete(t.pending, 0, due)
	t.mu.Unlock()
	if due > 0 {
		c.queue(text)
	}
	return true
}

// closeCalls ends the calls that are wanted, and reports whether there were any.
func (t *terminal) closeCalls(wanted func(*call) bool) bool {
	var calls []*call
	t.locked(func() {
		calls = slices.DeleteFunc(slices.Clone(t.calls), func(c *call) bool { return !wanted(c) })
	})
	for _, c := range calls {
		c.cancel()
		select {
		case <-c.done:
		case <-time.After(answerTime): // its screen is stuck
		}
	}
	return len(calls) > 0
}

// awaitAnswers lets the host answer a script that was piped to the terminal port.
func (t *terminal) awaitAnswers() {
	var c *call
	if t.locked(func() { c = t.sender }); c == nil || !c.receive || t.telnet == nil {
		return
	}
	t.transmit(nil, true)
	c.queue(nil)
	select {
	case <-c.done:
	case <-time.After(answerTime):
	}
}

// setWild opens or closes the terminal's own two sockets.
func (t *terminal) setWild(wild bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !wild && t.stopWild != nil {
		t.stopWild()
		t.stopWild = nil
	}
	if !wild || t.stopWild != nil {
		return nil
	}
	in, err := t.board.Network.Listen(hosts.ReceiveSocket(t.port))
	if err != nil {
		return err
	}
	out, err := t.board.Network.Listen(hosts.SendSocket(t.port))
	if err != nil {
		return errors.Join(err, in.Close())
	}
	ctx, cancel := context.WithCancel(t.ctx)
	t.stopWild = func() {
		cancel()
		_, _ = in.Close(), out.Close() // at once, so that they can be opened again
	}
	for s, h := range map[*socket.Socket]halves{in: receiveOnly, out: transmitOnly} {
		if !t.spawn(func() { s.Run(ctx, func(net.Conn) bool { return true }, t.board.Log) }) {
			t.stopWild()
		}
		t.spawn(func() { t.answer(ctx, s, h) })
	}
	return nil
}

// answer takes the connections to one socket of a wild terminal.
func (t *terminal) answer(ctx context.Context, s *socket.Socket, h halves) {
	for ctx.Err() == nil {
		// A connection that finds the keyboard in use is reset, which says it all.
		_ = s.Next(ctx, func(ctx context.Context, conn net.Conn) (err error) {
			var c *call
			if t.locked(func() { c, err = t.newCall(ctx, h) }); err == nil {
				t.converse(c, conn)
			}
			return err
		})
	}
}
