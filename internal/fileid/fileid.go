// Package fileid reads and writes RFC 407's names for where a file comes from
// or goes to:
//
//	[host,]socket[:attributes]
//	[host][:attributes]/pathname
package fileid

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"tipsim/internal/record"
)

// MaxLength bounds a file-id, which is kept with every job that uses it.
const MaxLength = 1024

// An ID is a parsed file-id.
type ID struct {
	Host       string // as written; empty for the user's own
	Socket     uint32 // if Path is empty
	Path       string // the pathname, for FTP
	Attributes record.Coding
}

// Parse reads a file-id.
func Parse(text string) (ID, error) {
	if len(text) > MaxLength {
		return ID{}, fmt.Errorf("a file-id has at most %d characters", MaxLength)
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return ID{}, errors.New("a file-id has only printable ASCII or UTF-8 characters")
	}
	place, path, isFile := strings.Cut(text, "/")
	id := ID{Path: strings.Trim(path, " ")}
	if isFile && id.Path == "" {
		return ID{}, errors.New("the pathname after / is missing")
	}
	var err error
	if colon := strings.LastIndexByte(place, ':'); colon > strings.LastIndexByte(place, ']') {
		if id.Attributes, err = record.ParseCoding(place[colon+1:]); err != nil {
			return ID{}, err
		}
		place = place[:colon]
	} else if !isFile {
		id.Attributes.Transmission = record.T
	}
	if !isFile {
		host, socket, hasHost := strings.Cut(place, ",")
		if !hasHost {
			host, socket = "", place
		}
		if id.Socket, err = ParseInteger(socket); err != nil {
			return ID{}, fmt.Errorf("socket %w; a file is written [host]/pathname", err)
		}
		place = host
	}
	id.Host = strings.Trim(place, " ")
	if !validHost(id.Host) {
		return ID{}, fmt.Errorf("%q is not a host name, number or address", id.Host)
	}
	return id, nil
}

func validHost(host string) bool {
	punctuation := ".-_"
	if len(host) > 2 && host[0] == '[' && host[len(host)-1] == ']' {
		host, punctuation = host[1:len(host)-1], ".-_:[]"
	}
	return !strings.ContainsFunc(host, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(punctuation, r)
	})
}

var bases = map[string]int{"D": 10, "O": 8, "H": 16, "X": 16}

// ParseInteger reads a number: decimal, bare or after D; octal after O; or
// hexadecimal after H or X.
func ParseInteger(text string) (uint32, error) {
	text = strings.Trim(text, " ")
	digits, base := text, 10
	if b, ok := bases[strings.ToUpper(text[:min(len(text), 1)])]; ok {
		digits, base = strings.TrimLeft(text[1:], " "), b
	}
	n, err := strconv.ParseUint(digits, base, 32)
	if err != nil {
		return 0, fmt.Errorf("%q is not an integer such as 9000, D9000, O21450 or H2328", text)
	}
	return uint32(n), nil
}

// IsFile reports whether the file goes by FTP.
func (id ID) IsFile() bool { return id.Path != "" }

// Coding returns the attributes with the default filled in: N for cards, in
// either direction, and A for print lines.
func (id ID) Coding(kind record.Kind) record.Coding {
	c := id.Attributes
	if c.Transmission == 0 {
		if c.Transmission = record.N; kind == record.Lines {
			c.Transmission = record.A
		}
	}
	return c
}

// String returns text that Parse reads as id.
func (id ID) String() string {
	attributes := ":" + id.Attributes.String()
	if id.IsFile() {
		return id.Host + strings.TrimSuffix(attributes, ":") + "/" + id.Path
	}
	socket := fmt.Sprint(id.Socket)
	if id.Socket > 0xFFFF {
		socket = fmt.Sprintf("H%X", id.Socket)
	}
	if id.Host != "" {
		socket = id.Host + "," + socket
	}
	return socket + strings.TrimSuffix(attributes, ":T")
}

// MarshalText is String.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText is Parse.
func (id *ID) UnmarshalText(text []byte) (err error) {
	*id, err = Parse(string(text))
	return err
}
