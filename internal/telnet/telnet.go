// Package telnet is the Telnet filter of every control connection and
// terminal. It follows RFC 854, and also takes the one-byte controls of 1972
// (RFC 318) where they cannot be part of a UTF-8 character.
package telnet

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math/bits"
	"sync"
	"unicode/utf8"
)

// A symbol is a data byte, or one of the controls below.
type symbol int

const (
	eraseCharacter symbol = 256 + iota
	eraseLine
	interrupt
)

// The command bytes of RFC 854.
const (
	se byte = 240 + iota
	_
	dm
	brk
	ip
	_
	ayt
	ec
	el
	_
	sb
	will
	wont
	do
	dont
	iac

	firstCommand = 236
	optionEcho   = 1
)

// The controls of RFC 318 run from DATA MARK to hide-your-input.
const (
	oldDataMark = 128
	oldBreak    = 129
	oldHide     = 133
)

// After either of these errors, ReadLine can be called again.
var (
	ErrTooLong = errors.New("line too long")
	ErrBreak   = errors.New("BREAK") // or Interrupt Process; the line so far is dropped
)

// Options adapt a Conn to its protocol.
type Options struct {
	MaxLine int // in bytes
	// AnyLineEnd makes a bare LF always end a line. Otherwise it does so only
	// until the first CR LF, and is ignored from then on, as RFC 407 asks.
	AnyLineEnd bool
	// Terminal says that the peer is a Telnet client, before any CR LF shows it.
	Terminal bool
	// AreYouThere, if set, answers that command.
	AreYouThere func()
}

// A Conn filters one Telnet connection and refuses every option but the
// hiding of input. One goroutine reads; any may write.
type Conn struct {
	opts        Options
	r           *bufio.Reader
	utf8Left    int // continuation bytes that the last character still needs
	interrupted bool

	writing sync.Mutex
	w       io.Writer

	mu      sync.Mutex
	sawCRLF bool
	hiding  bool // we have offered to echo, which stops the terminal doing so
	agreed  bool
}

// NewConn speaks Telnet over rw.
func NewConn(rw io.ReadWriter, opts Options) *Conn {
	return &Conn{opts: opts, r: bufio.NewReader(rw), w: rw}
}

// next returns the next symbol, answering negotiations on the way.
func (c *Conn) next() (symbol, error) {
	for {
		b, err := c.r.ReadByte()
		if err != nil {
			return 0, err
		}
		afterInterrupt := c.interrupted
		c.interrupted = false
		switch {
		case b == iac:
			if s, ok, err := c.command(); ok || err != nil {
				return s, err
			}
		case b == dm && afterInterrupt: // a SYNCH whose IAC went as TCP's urgent byte
		case c.utf8Left > 0 && !utf8.RuneStart(b):
			c.utf8Left--
			return symbol(b), nil
		case b == oldBreak:
			return interrupt, nil
		case b < oldDataMark || b > oldHide:
			c.utf8Left = max(bits.LeadingZeros8(^b)-1, 0)
			return symbol(b), nil
		}
	}
}

// command reads what follows IAC, and reports whether that is a symbol.
func (c *Conn) command() (symbol, bool, error) {
	b, err := c.r.ReadByte()
	switch {
	case err != nil:
		return 0, false, err
	case b == iac:
		return symbol(iac), true, nil
	case b == ec:
		return eraseCharacter, true, nil
	case b == el:
		return eraseLine, true, nil
	case b == brk, b == ip:
		c.interrupted = true
		return interrupt, true, nil
	case b == ayt && c.opts.AreYouThere != nil:
		c.opts.AreYouThere()
	case b == sb:
		err = c.skipSubnegotiation()
	case b >= will:
		err = c.negotiate(b)
	case b < firstCommand: // a SYNCH whose DM went as TCP's urgent byte
		err = c.r.UnreadByte()
	}
	return 0, false, err
}

func (c *Conn) skipSubnegotiation() error {
	for afterIAC := false; ; {
		b, err := c.r.ReadByte()
		if err != nil || afterIAC && b == se {
			return err
		}
		afterIAC = b == iac && !afterIAC
	}
}

func (c *Conn) negotiate(verb byte) error {
	option, err := c.r.ReadByte()
	if err != nil {
		return err
	}
	c.mu.Lock()
	answersOffer := option == optionEcho && c.hiding && verb >= do
	if answersOffer {
		c.agreed = verb == do
	}
	c.mu.Unlock()
	switch {
	case verb == will:
		return c.send([]byte{iac, dont, option})
	case verb == do && !answersOffer:
		return c.send([]byte{iac, wont, option})
	}
	return nil
}

// ReadLine returns the next line, edited and without its line end.
func (c *Conn) ReadLine() (string, error) {
	var line []byte
	for tooLong, afterCR := false, false; ; {
		s, err := c.next()
		if err != nil {
			return "", err
		}
		switch s {
		case '\n':
			if !c.endsLine(afterCR) {
				break
			}
			if tooLong {
				return "", ErrTooLong
			}
			return string(line), nil
		case '\r', 0:
		case interrupt:
			return "", ErrBreak
		case eraseLine:
			line, tooLong = line[:0], false
		case eraseCharacter, '\b', 0x7F:
			_, size := utf8.DecodeLastRune(line)
			line = line[:len(line)-size]
		default:
			if tooLong = tooLong || len(line) == c.opts.MaxLine; !tooLong {
				line = append(line, byte(s))
			}
		}
		afterCR = s == '\r'
	}
}

func (c *Conn) endsLine(afterCR bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sawCRLF = c.sawCRLF || afterCR
	return afterCR || !c.sawCRLF || c.opts.AnyLineEnd
}

// Read returns the data as it arrives, for a terminal. Erase Character reads
// as BS, Erase Line as Ctrl-U and BREAK as Ctrl-C.
func (c *Conn) Read(p []byte) (int, error) {
	n := 0
	for ; n < len(p) && (n == 0 || c.dataWaits()); n++ {
		s, err := c.next()
		if err != nil {
			return n, err
		}
		if p[n] = byte(s); s >= eraseCharacter {
			p[n] = "\b\x15\x03"[s-eraseCharacter]
		}
	}
	return n, nil
}

// dataWaits reports whether next would return without reading more.
func (c *Conn) dataWaits() bool {
	waiting, _ := c.r.Peek(min(c.r.Buffered(), 1))
	return len(waiting) == 1 && waiting[0] < oldDataMark
}

// Write sends data in one piece, so that two writers never mix.
func (c *Conn) Write(p []byte) (int, error) {
	if err := c.send(escape(p)); err != nil {
		return 0, err
	}
	return len(p), nil
}

func escape(p []byte) []byte { return bytes.ReplaceAll(p, []byte{iac}, []byte{iac, iac}) }

func (c *Conn) send(wire []byte) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	_, err := c.w.Write(wire)
	return err
}

// WriteHiding sends a prompt that ends in CR LF, and asks the terminal not to
// show what is typed until ShowInput. A peer that has never sent CR LF is not
// a Telnet client, and gets the prompt alone.
func (c *Conn) WriteHiding(prompt []byte) error {
	c.mu.Lock()
	offer := (c.sawCRLF || c.opts.Terminal) && !c.hiding
	c.hiding = c.hiding || offer
	c.mu.Unlock()
	wire := escape(prompt)
	if offer {
		// Inside the line, where a program that reads only reply codes does not look.
		wire = append(bytes.TrimSuffix(wire, []byte("\r\n")), iac, will, optionEcho, '\r', '\n')
	}
	return c.send(wire)
}

// ShowInput undoes WriteHiding.
func (c *Conn) ShowInput() error {
	c.mu.Lock()
	agreed := c.agreed
	c.hiding, c.agreed = false, false
	c.mu.Unlock()
	if !agreed {
		return nil
	}
	return c.send([]byte{iac, wont, optionEcho})
}
