// Package ftpuser is the user side of FTP, as RFC 407 has an RJE server use
// it: a new connection for each file, RETR for input and APPE for output.
//
// It learns from the greeting whether the server speaks RFC 354 or RFC 959,
// and asks for the type, structure and mode of RFC 407's table. Few servers
// have those today, so if one refuses, ASCII goes as lines of TYPE A and
// EBCDIC as fixed records of TYPE I.
package ftpuser

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
	"tipsim/internal/reply"
)

// DefaultTimeout is how long a server may be silent, unless a Request says.
const DefaultTimeout = time.Minute

// A Request names a file and says how to reach it.
type Request struct {
	Addr                    string // host:port
	User, Password, Account string
	Path                    string
	Coding                  record.Coding    // by default N for cards and A for lines
	CodePage                *ebcdic.CodePage // nil is ebcdic.CP037

	// Dial makes every outgoing connection. If nil, any address is dialled.
	Dial    func(ctx context.Context, address string) (net.Conn, error)
	Timeout time.Duration
	// Trace, if set, is given each command and reply but restart markers, with
	// passwords hidden. It may be called from several goroutines, one at a time.
	Trace func(sent bool, line string)
	// RecordLength, if set, is asked for with ALLO when Append makes a new file.
	RecordLength int
	// Reread, if set, opens the output again from its first record. With it,
	// Append makes sure that what it is about to write over is its own half
	// copy, and not something that was appended since.
	Reread func() (record.Reader, error)
}

// A Stage is how far a transfer had come when it failed.
type Stage int

// The stages.
const (
	Connect Stage = iota
	LogOn
	Access
	Transfer
)

func (s Stage) String() string {
	return [...]string{"cannot connect", "cannot log on", "cannot use the file", "transfer incomplete"}[s]
}

// An Error is a failure of the far server, or of the way to it.
type Error struct {
	Stage Stage
	Code  int    // of the server's reply, or 0 if Err says what happened
	Text  string // the server's own words
	Err   error

	old bool // Code is one of 1972
}

func (e *Error) Error() string {
	if e.Err != nil {
		return fmt.Sprintf("%s: %v", e.Stage, e.Err)
	}
	return fmt.Sprintf("%s: %03d %s", e.Stage, e.Code, e.Text)
}

func (e *Error) Unwrap() error { return e.Err }

// NoSpace reports whether the server ran out of storage or quota.
func (e *Error) NoSpace() bool {
	if e.old {
		return e.Code == 453
	}
	return e.Code == 452 || e.Code == 552
}

// Temporary reports whether the same request might work later, with nothing
// put right in between.
func (e *Error) Temporary() bool {
	switch {
	case errors.Is(e.Err, errUnsendable), e.NoSpace():
		return false
	case e.Err != nil, e.Stage == Connect:
		return true
	case e.old:
		return e.Stage == Transfer || e.Code == 401 || e.Code == 436 || e.Code == 504
	}
	return e.Code/100 == 4
}

// InputReply returns RFC 407's code for this failure of an input file.
func (e *Error) InputReply() reply.Code { return e.reply(reply.InputLogOn, reply.InputAccess) }

// OutputReply returns RFC 407's code for this failure of an output file.
func (e *Error) OutputReply() reply.Code { return e.reply(reply.OutputLogOn, reply.OutputAccess) }

func (e *Error) reply(logOn, access reply.Code) reply.Code {
	switch {
	case e.Stage <= LogOn:
		return logOn
	case e.NoSpace():
		return reply.NoSpace
	case e.Stage == Access:
		return access
	}
	return reply.TransferCut
}

var errUnsendable = errors.New("holds a control character, which cannot go in an FTP command")

// check keeps a user's strings from ending one command and starting another.
func (r Request) check() error {
	for _, field := range []struct {
		stage       Stage
		name, value string
	}{{LogOn, "user", r.User}, {LogOn, "password", r.Password}, {LogOn, "account", r.Account}, {Access, "pathname", r.Path}} {
		if strings.ContainsFunc(field.value, func(c rune) bool { return c < ' ' || c == 0x7F }) {
			return &Error{Stage: field.stage, Err: fmt.Errorf("the %s %w", field.name, errUnsendable)}
		}
	}
	return nil
}

// Delete removes a file.
func Delete(ctx context.Context, req Request) error {
	s, err := open(ctx, req)
	if err != nil {
		return err
	}
	defer s.close()
	return s.expect(Access, "DELE "+req.Path)
}
