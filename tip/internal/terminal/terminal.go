package terminal

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strings"
	"sync"

	"tipsim/internal/reply"
	"tipsim/internal/telnet"
)

// modes are the settings that @RESET undoes.
type modes struct {
	intercept      int // the character that starts a command, or noIntercept
	remoteEcho     bool
	insertLinefeed bool
	onLinefeed     bool
	every          int // characters to a message; 0 leaves it to onLinefeed
}

const noIntercept = -1

var defaultModes = modes{intercept: '@', insertLinefeed: true, every: 1}

// A terminal is one person's port.
type terminal struct {
	ctx    context.Context // ends when the terminal hangs up
	tipCtx context.Context // ends when the TIP goes down
	board  *Board
	line   Line
	port   int
	telnet *telnet.Conn // nil on a serial line

	showing sync.Mutex
	screen  io.Writer

	mu         sync.Mutex
	modes      modes
	negotiates bool   // it has sent CR LF, so is a Telnet client and not nc
	hiding     bool   // the host has asked for a password
	pending    []byte // typed and not yet transmitted
	calls      []*call
	sender     *call          // the one among them that takes what is typed
	diverted   io.WriteCloser // takes the hosts' output in place of the screen
	stopWild   context.CancelFunc
	gone       bool
	running    sync.WaitGroup
}

// spawn runs f for no longer than the terminal. The caller holds t.mu.
func (t *terminal) spawn(f func()) bool {
	if !t.gone {
		t.running.Go(f)
	}
	return !t.gone
}

// wait ends the goroutines of a terminal that has hung up.
func (t *terminal) wait() {
	t.divert(nil)
	t.locked(func() { t.gone = true })
	t.running.Wait()
}

func (t *terminal) locked(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	f()
}

func (t *terminal) hello() string { return strings.TrimSpace("HELLO " + t.board.Version) }

func (t *terminal) greeting() []string {
	return []string{t.hello(), fmt.Sprintf("PORT %o; TYPE @HELP FOR THE COMMANDS", t.port)}
}

// Write puts text on the screen.
func (t *terminal) Write(text []byte) (int, error) {
	t.showing.Lock()
	defer t.showing.Unlock()
	return t.screen.Write(text)
}

// say types the TIP's own messages. The keyboard notices a line that has dropped.
func (t *terminal) say(lines ...string) {
	var text []byte
	for _, line := range lines {
		text = append(append(text, reply.Printable(line)...), "\r\n"...)
	}
	if text != nil {
		_, _ = t.Write(text)
	}
}

// divert sends the hosts' output to w, or with nil to the screen again.
func (t *terminal) divert(w io.WriteCloser) {
	t.locked(func() { t.diverted, w = w, t.diverted })
	if w != nil {
		_ = w.Close() // a pipe
	}
}

// askEcho has a Telnet client echo for itself or not, as the modes now are. A
// change to not echoing goes out within the line that prompt ends.
func (t *terminal) askEcho(prompt []byte) error {
	var hide bool
	t.locked(func() { hide = t.negotiates && (t.hiding || t.modes.remoteEcho) })
	if hide {
		return t.telnet.WriteHiding(prompt)
	}
	if t.telnet != nil {
		if err := t.telnet.ShowInput(); err != nil {
			return err
		}
	}
	_, err := t.Write(prompt)
	return err
}

// showAll shows what a host sends. What is typed in answer to reply 330, the
// request for a password, is hidden.
func (t *terminal) showAll(host io.Reader) error {
	buf := make([]byte, 4<<10)
	var start []byte // of the line being shown
	for {
		n, readErr := host.Read(buf)
		for text := range bytes.Lines(buf[:n]) {
			const prompt = "330 "
			start = append(start, text[:min(len(text), len(prompt)-len(start))]...)
			endsLine := bytes.HasSuffix(text, []byte("\n"))
			if err := t.show(text, endsLine, string(start) == prompt); err != nil {
				return err
			}
			if endsLine {
				start = start[:0]
			}
		}
		if readErr != nil {
			return readErr
		}
	}
}

func (t *terminal) show(text []byte, endsLine, isPrompt bool) error {
	var to io.Writer
	var changed bool
	t.locked(func() {
		to = t.diverted
		if changed = endsLine && isPrompt && !t.hiding; changed {
			t.hiding = true
		}
	})
	if to != nil {
		if _, err := to.Write(text); err == nil {
			return nil
		}
		t.divert(nil) // and nothing is lost: it goes on the screen
	}
	if changed {
		return t.askEcho(text)
	}
	_, err := t.Write(text)
	return err
}
