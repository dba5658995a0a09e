// Package leadcard reads the card that tells a network reader where a deck is
// to run:
//
//	/*LOGON host user password
//
// The card holds a password, so no error here quotes any of it.
package leadcard

import (
	"errors"
	"fmt"
	"strings"

	"tipsim/internal/ebcdic"
)

const (
	mark = "\x61\x5C\xD3\xD6\xC7\xD6\xD5" // /*LOGON in every code page
	// upperCase is the bit that tells an EBCDIC capital from its small letter.
	upperCase = 0x40
	// firstLetter is above every blank and punctuation mark.
	firstLetter  = 0x81
	noBreakSpace = 0x41
	// lastColumn is the last one before the sequence number.
	lastColumn = 72
)

// Is reports whether card is a lead card, in any letter case.
func Is(card []byte) bool {
	if len(card) <= len(mark) || card[0] != mark[0] || card[1] != mark[1] {
		return false
	}
	for i := 2; i < len(mark); i++ {
		if card[i]|upperCase != mark[i] {
			return false
		}
	}
	return card[len(mark)] < firstLetter
}

// Leads is Is for the front of a deck, where even an indented card counts:
// taking it for data would print its password.
func Leads(card []byte) bool { return Is(unindented(card)) }

func unindented(card []byte) []byte {
	for len(card) > 0 && (card[0] == ebcdic.Blank || card[0] == noBreakSpace) {
		card = card[1:]
	}
	return card
}

// Misplaced is the error for a lead card that is not at the front of its deck.
func Misplaced(card int64) error {
	return fmt.Errorf("card %d: a /*LOGON card must be the first of its deck", card)
}

// A Logon is what a lead card says. The password may be empty.
type Logon struct{ Host, User, Password string }

// Parse reads a card that Leads.
func Parse(card []byte, page *ebcdic.CodePage) (Logon, error) {
	if card[lastColumn-1] == ebcdic.Blank && Leads(card[:lastColumn]) {
		card = card[:lastColumn]
	}
	var l Logon
	rest := strings.TrimSpace(strings.ReplaceAll(page.Decode(unindented(card)[len(mark):]), "\u00A0", " "))
	l.Host, rest, _ = strings.Cut(rest, " ")
	l.User, rest, _ = strings.Cut(strings.TrimSpace(rest), " ")
	l.Password = strings.TrimSpace(rest)
	if l.User == "" {
		return Logon{}, errors.New("the lead card must read /*LOGON host user password")
	}
	return l, nil
}

// A Holder is a deck whose lead card has been taken off.
type Holder interface {
	// LeadCard returns that card, or nil if the deck had none.
	LeadCard() []byte
}
