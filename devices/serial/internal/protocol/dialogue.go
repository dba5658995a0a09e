package protocol

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"tipsim/devices/serial/internal/line"
)

// What the keypunch interface says.
const (
	echoPrefix = "Received command: "
	idleAnswer = "Idle received" // with no line end
	cardRead   = "OK Read card:"
)

// greeting is a command that does nothing. It may be sent, and answered, more than once.
const greeting = "DIAG 0"

var (
	errNoCardToRead = errors.New("register a card at the read station")
	errRestarted    = errors.New("the keypunch interface restarted")
	errRefused      = errors.New("the keypunch refused a command")
)

// A dialogue runs the keypunch interface's commands, one at a time. Since none
// is sent before the last has ended, the interface's XOFF needs no obeying.
type dialogue struct {
	line    *line.Line
	pending *exchange
	part    []byte // of a line
}

// An exchange is a command and what has been said of it.
type exchange struct {
	command string
	echoed  bool
	garbled bool     // the echo is not the command
	remarks []string // the first few
	answer  string   // the line that starts with OK
}

const maxRemarks = 16

// said returns the rest of the first remark that starts with prefix.
func (x *exchange) said(prefix string) (string, bool) {
	for _, remark := range x.remarks {
		if rest, ok := strings.CutPrefix(remark, prefix); ok {
			return rest, true
		}
	}
	return "", false
}

// send starts a command. The interface runs one only when the next begins, so
// one IDLE sets it going. A second makes the first one run, and its echo is the
// only sign that a refused command has ended.
func (d *dialogue) send(ctx context.Context, command string) error {
	d.pending = &exchange{command: command}
	_, err := d.line.Write(ctx, []byte("_"+strings.ReplaceAll(command, "_", "__")+"_IDLE_IDLE"))
	return err
}

// await waits for the pending command to end. It is still pending after an error
// that asks for a card, and if ctx is done.
func (d *dialogue) await(ctx context.Context, patience time.Duration) (*exchange, error) {
	x := d.pending
	for deadline := time.Now().Add(patience); ; {
		text, err := d.readLine(ctx, deadline)
		if err != nil {
			return nil, err
		}
		echo, isEcho := strings.CutPrefix(text, echoPrefix)
		echo = strings.TrimRight(strings.TrimPrefix(echo, "_"), " ")
		idle := isEcho && echo == "IDLE"
		switch {
		case strings.HasPrefix(text, "Register card to be read"):
			return nil, errNoCardToRead
		case strings.HasPrefix(text, "Register a card"):
			return nil, ErrNoBlank
		case strings.TrimSpace(text) == "READY":
			return nil, errRestarted
		case !x.echoed: // what comes before is left over from other commands
			x.garbled = echo != strings.TrimRight(x.command, " ")
			x.echoed = isEcho && !idle && (echo != greeting || !x.garbled)
		case strings.HasPrefix(text, "OK"):
			x.answer, d.pending = text, nil
			return x, nil
		case idle:
			d.pending = nil
			return nil, fmt.Errorf("%w: %q", errRefused, strings.Join(x.remarks, "; "))
		case len(x.remarks) < maxRemarks:
			x.remarks = append(x.remarks, text)
		}
	}
}

func (d *dialogue) readLine(ctx context.Context, deadline time.Time) (string, error) {
	for {
		patience := time.Until(deadline)
		if patience <= 0 { // even a device that never stops talking
			return "", line.ErrSilent
		}
		switch b, err := d.line.Next(ctx, patience); {
		case err != nil:
			return "", err
		case b == '\n':
			text := string(d.part)
			d.part = d.part[:0]
			return text, nil
		case b >= ' ' && b <= '~' && len(d.part) < maxLine:
			if d.part = append(d.part, b); string(d.part) == idleAnswer {
				d.part = d.part[:0]
			}
		}
	}
}
