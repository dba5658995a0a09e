package jcl

import (
	"bytes"
	"regexp"
	"strings"

	"tipsim/internal/ebcdic"
)

const hidden = "********"

// On what looks like JCL the keyword may be misspelt or mispunctuated, since a
// faulty card is the one most likely to be printed. Other cards, such as those
// of a program, are changed as little as can be.
var (
	jclPattern       = regexp.MustCompile(`(?i)^\s*/|JOB|USER=`)
	loosePattern     = regexp.MustCompile(`(?i)PA?S+W[ORD]{1,4} *[=(] *|PASSWORD[-:]`)
	exactPattern     = regexp.MustCompile(`(?i)PASSWORD=`)
	statementPattern = regexp.MustCompile(`^//\S* +(?i:JOB|EXEC|DD) `)
	continuedPattern = regexp.MustCompile(`^/* *`)
)

// A Censor hides the passwords in a run of cards.
type Censor struct {
	continued bool // the last card ended inside a password
	quoted    bool
	depth     int
}

// Text returns a card's text without its passwords.
func (c *Censor) Text(card string) string {
	var out strings.Builder
	c.continued = c.continued && !statementPattern.MatchString(card)
	if c.continued && card != "" && !strings.HasPrefix(card, "//*") {
		prefix := continuedPattern.FindString(card)
		out.WriteString(prefix + hidden)
		card = c.skipValue(card[len(prefix):])
	}
	for whole := card; strings.Contains(strings.ToUpper(card), "SW"); {
		pattern := exactPattern
		if jclPattern.MatchString(whole) {
			pattern = loosePattern
		}
		at := pattern.FindStringIndex(card)
		if at == nil {
			break
		}
		c.quoted, c.depth = false, strings.Count(card[at[0]:at[1]], "(")
		out.WriteString(card[:at[1]] + hidden)
		card = c.skipValue(card[at[1]:])
	}
	if out.Len() == 0 {
		return card
	}
	return out.String() + card
}

// skipValue returns what follows the value at the start of text.
func (c *Censor) skipValue(text string) string {
	for i, r := range text {
		switch {
		case r == '\'':
			c.quoted = !c.quoted
		case c.quoted:
		case r == '(':
			c.depth++
		case r == ')':
			c.depth--
		case c.depth <= 0 && (r == ',' || r == ' '):
			c.continued = false
			return text[i:]
		}
	}
	// An unclosed value takes one more card with it, and no more.
	c.continued = !c.continued && (c.quoted || c.depth > 0 || text == "")
	return ""
}

// Card is Text for EBCDIC. It returns nil if there is nothing to hide, and is
// quick about it.
func (c *Censor) Card(card []byte, page *ebcdic.CodePage) []byte {
	if !c.continued && !followsS(card, 0xE6) && !followsS(card, 0xA6) {
		return nil
	}
	text := page.Decode(ebcdic.TrimBlanks(card))
	censored := c.Text(text)
	if censored == text {
		return nil
	}
	codes, _ := page.AppendEBCDIC(nil, []byte(censored)) // it has only the card's characters and stars
	return codes
}

// followsS reports whether the card has S, in either case, and then w.
func followsS(card []byte, w byte) bool {
	for {
		i := bytes.IndexByte(card, w)
		if i < 0 {
			return false
		}
		if i > 0 && card[i-1]|0x40 == 0xE2 {
			return true
		}
		card = card[i+1:]
	}
}
