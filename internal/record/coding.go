package record

import (
	"fmt"
	"strings"

	"tipsim/internal/ebcdic"
)

// A Transmission is RFC 407's word for how carriage control travels.
type Transmission byte

// The three transmissions.
const (
	T Transmission = 'T' // a Telnet-like stream, with CR LF and FF
	N Transmission = 'N' // records with no carriage control
	A Transmission = 'A' // records with ASA control in column 1
)

// A Coding is the attributes of a file-id.
type Coding struct {
	Transmission Transmission // zero where it is left to a default
	EBCDIC       bool
}

// ParseCoding reads attributes such as "T", "ae" or "E".
func ParseCoding(text string) (Coding, error) {
	rest, isEBCDIC := strings.CutSuffix(strings.ToUpper(strings.ReplaceAll(text, " ", "")), "E")
	switch rest {
	case "":
		return Coding{EBCDIC: isEBCDIC}, nil
	case "T", "N", "A":
		return Coding{Transmission(rest[0]), isEBCDIC}, nil
	}
	return Coding{}, fmt.Errorf("%q is not a coding: use T, N or A, followed by E for EBCDIC", text)
}

func (c Coding) String() string {
	var s string
	if c.Transmission != 0 {
		s = string(rune(c.Transmission))
	}
	if c.EBCDIC {
		s += "E"
	}
	return s
}

// MarshalText writes the coding as a file-id has it.
func (c Coding) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText is ParseCoding.
func (c *Coding) UnmarshalText(text []byte) (err error) {
	*c, err = ParseCoding(string(text))
	return err
}

// A Framing marks the ends of N and A records. T is always Delimited.
type Framing int

// The framings.
const (
	Detect    Framing = iota // read: whatever the stream holds; write: Blocks354
	Blocks354                // a descriptor that is a value, and a count
	Blocks959                // a descriptor made of bits, and a count
	Fixed                    // padded to one length
	Delimited                // ended by CR LF
)

// A Kind says what the records of a file are.
type Kind int

// The kinds of file.
const (
	Cards Kind = iota
	Lines
)

// PrintColumns is the width of a 1403's print line.
const PrintColumns = 132

// A Format is all that both ends of a connection must agree on.
type Format struct {
	Coding   Coding
	Framing  Framing
	CodePage *ebcdic.CodePage // nil is ebcdic.CP037
}

func (f Format) page() *ebcdic.CodePage {
	if f.CodePage == nil {
		return ebcdic.CP037
	}
	return f.CodePage
}

// fixedLength is the length of a Fixed record, as in RFC 477.
func (f Format) fixedLength(kind Kind) int {
	n := CardColumns
	if kind == Lines {
		n = PrintColumns
	}
	if f.Coding.Transmission == A {
		n++
	}
	return n
}

// A CardError reports a record that cannot be a card, or a card that a format
// cannot carry. A Reader can go on after one.
type CardError struct {
	Card   int64
	Column int
	Reason string
}

func (e *CardError) Error() string {
	return fmt.Sprintf("card %d, column %d: %s", e.Card, e.Column, e.Reason)
}
