// Package record moves cards and print lines over byte streams.
//
// Inside tipsim a record is EBCDIC: a card is 80 bytes, and a print line is an
// ASA control character followed by text. On a connection, a Coding (RFC 407's
// T, N or A, in ASCII or EBCDIC) says what the bytes of a record mean, and a
// Framing says where each record ends.
package record

import (
	"errors"
	"io"
)

// CardColumns is the length of a card.
const CardColumns = 80

// MaxLength is the longest record that any framing carries.
const MaxLength = 65535

// A Reader yields records until io.EOF. A record is valid until the next call.
type Reader interface {
	ReadRecord() ([]byte, error)
}

// A Writer takes records, and neither keeps nor changes them.
type Writer interface {
	WriteRecord(record []byte) error
}

// Copy writes the rest of src to dst and returns how many records that was.
func Copy(dst Writer, src Reader) (int64, error) {
	for n := int64(0); ; n++ {
		rec, err := src.ReadRecord()
		if err != nil {
			if errors.Is(err, io.EOF) {
				err = nil
			}
			return n, err
		}
		if err := dst.WriteRecord(rec); err != nil {
			return n, err
		}
	}
}
