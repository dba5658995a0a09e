// Package reply holds the replies of 1972, which RFC 407 shares with RFC 354:
// a three-digit code and text, continued on lines that start with three blanks.
package reply

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// A Code is the number of a reply.
type Code int

// The codes that the RJE server sends.
const (
	Information     Code = 0
	Notice          Code = 30
	Commentary      Code = 60
	SystemStatus    Code = 100
	FileStatus      Code = 150
	ServerStatus    Code = 160
	JobStatus       Code = 161
	OK              Code = 200
	Aborted         Code = 201
	NothingToAbort  Code = 202
	ControlDone     Code = 203
	Reinitialized   Code = 204
	LoggedOn        Code = 230
	LoggedOff       Code = 231
	LogOffNoted     Code = 232
	TransferStarted Code = 240
	Accepted        Code = 260
	Completed       Code = 261
	Cancelled       Code = 262
	Altered         Code = 263
	Transmitting    Code = 264
	Greeting        Code = 300
	EnterPassword   Code = 330
	NoInputPath     Code = 360
	NotAccepting    Code = 401
	LogOnExceeded   Code = 430
	LogOnFailed     Code = 431
	UserNotValid    Code = 432
	ForcedOff       Code = 434
	ShuttingDown    Code = 436
	InputLogOn      Code = 440
	InputAccess     Code = 441
	InputSocket     Code = 442
	OutputLogOn     Code = 443
	OutputAccess    Code = 444
	OutputSocket    Code = 445
	TransferCut     Code = 452
	NoSpace         Code = 453
	InputIncomplete Code = 460
	JobUnacceptable Code = 461
	JobLost         Code = 462
	JobIncomplete   Code = 463
	UnknownJob      Code = 464
	NotPermitted    Code = 465
	OutputDiscarded Code = 466
	Unrecognized    Code = 500
	Syntax          Code = 501
	Missing         Code = 502
	BadCombination  Code = 503
	NotNow          Code = 504
	Conflict        Code = 505
	NotImplemented  Code = 506
)

// OnCard returns the code, 507 to 512, for a fault from 500 to 505 on a NET card.
func (c Code) OnCard() Code { return c + 7 }

// Failed reports whether the code is a refusal or a failure.
func (c Code) Failed() bool { return c >= 400 }

func (c Code) String() string { return fmt.Sprintf("%03d", int(c)) }

// A Reply is one message. As an error, it is one that refused or failed.
type Reply struct {
	Code Code
	Text string
	More []string `json:",omitempty"` // continuation lines
}

// New formats a reply of one line.
func New(code Code, format string, args ...any) Reply {
	return Reply{Code: code, Text: fmt.Sprintf(format, args...)}
}

// List makes a reply of several lines. Nothing marks the last line of a reply,
// so the first says how many follow, and a program need not wait to find out.
func List(code Code, title string, lines []string) Reply {
	switch len(lines) {
	case 0:
	case 1:
		title += "; 1 line follows"
	default:
		title += fmt.Sprintf("; %d lines follow", len(lines))
	}
	return Reply{Code: code, Text: title, More: lines}
}

var linesFollow = regexp.MustCompile(`; (\d{1,9}) lines? follows?$`)

// Follow returns how many continuation lines the first line of a List promises.
func (r Reply) Follow() int {
	if r.Code < SystemStatus || r.Code >= OK {
		return 0
	}
	m := linesFollow.FindStringSubmatch(r.Text)
	if m == nil {
		return 0
	}
	n, _ := strconv.Atoi(m[1])
	return n
}

// Continuation starts each line of a reply but the first.
const Continuation = "    "

// Lines returns the reply as it is sent, without line ends.
func (r Reply) Lines() []string {
	lines := []string{r.Code.String() + " " + Printable(r.Text)}
	for _, more := range r.More {
		lines = append(lines, Continuation+Printable(more))
	}
	return lines
}

// Bytes returns the reply as it is sent.
func (r Reply) Bytes() []byte { return []byte(strings.Join(r.Lines(), "\r\n") + "\r\n") }

func (r Reply) Error() string { return strings.Join(r.Lines(), "\n") }

// Parse reads the first line of a reply.
func Parse(line string) (Reply, bool) {
	digits, text, _ := strings.Cut(line, " ")
	code, err := strconv.ParseUint(digits, 10, 16)
	return Reply{Code: Code(code), Text: text}, err == nil && len(digits) == 3
}

// Printable makes text safe to put in a reply or on a terminal: a line end
// becomes a blank, and any other control character a visible mark.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\n' || r == '\t':
			return ' '
		case unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
