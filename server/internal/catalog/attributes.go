package catalog

import (
	"cmp"

	"tipsim/internal/record"
)

// A Code says what the bytes of a file stand for.
type Code string

// The codes. What an Image file holds is worked out when someone wants it as
// characters.
const (
	Image  Code = "image"
	ASCII  Code = "ascii" // UTF-8, or else Latin-1
	EBCDIC Code = "ebcdic"
)

// Blank returns the byte that pads a record in this code.
func (c Code) Blank() byte {
	switch c {
	case ASCII:
		return ' '
	case EBCDIC:
		return 0x40
	}
	return 0
}

// A Form is how data is sent: FTP's type and structure. A file is stored in
// the form in which it first came.
type Form struct {
	Code    Code `json:"code,omitempty"`
	Records bool `json:"records,omitempty"` // else it is a string of bytes
	ASA     bool `json:"asa,omitempty"`     // each line starts with carriage control
}

// A Layout is what a DDEF or a DD statement can say about records.
type Layout struct {
	RecordLength int  `json:"lrecl,omitempty"` // the most; 0 is record.MaxLength
	Fixed        bool `json:"fixed,omitempty"` // shorter records are padded
	// An Indexed (VI) data set has its records in order of a key. With no key
	// it is a line data set, whose lines are numbered by hundreds.
	Indexed     bool `json:"indexed,omitempty"`
	KeyPosition int  `json:"rkp,omitempty"`
	KeyLength   int  `json:"keylen,omitempty"`
}

// MaxRecord is the length of the longest record that fits.
func (l Layout) MaxRecord() int { return cmp.Or(l.RecordLength, record.MaxLength) }

// Attributes are all that is known about the shape of a file.
type Attributes struct {
	Form
	Layout
}

// JobAttributes are those of a data set that a job writes: EBCDIC records.
func JobAttributes(asa bool, layout Layout) Attributes {
	return Attributes{Form{Code: EBCDIC, Records: true, ASA: asa}, layout}
}
