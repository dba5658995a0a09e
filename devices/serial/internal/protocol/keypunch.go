package protocol

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"strconv"
	"strings"
	"time"

	"tipsim/decks"
	"tipsim/devices/serial/internal/line"
)

// A mode is the way that the interface spells a column.
type mode string

const (
	asciiMode  mode = "ASCII"
	binaryMode mode = "BINARY"
)

// keys are the characters that the interface punches as the 029 does. Binary
// mode takes any holes, but one at a time, which is several times slower.
const keys = ` ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789!"#$%&'()*+,-./:;<=>?@_`

const (
	blankColumn = 0x1000
	// A card's time is generous: the interface says nothing until it is done.
	cardTime, holeTime = 30 * time.Second, 400 * time.Millisecond
	settingTime        = 5 * time.Second
	// greetings is how many may be lost on an Arduino that is restarting.
	greetings = 3
)

// A Keypunch is an IBM 029 with Carl Claunch's interface. It punches and reads.
type Keypunch struct {
	dialogue
	verify bool
	code   *decks.Code
	mode   mode
	// follows says that the card at the read station is the last one punched.
	follows bool
	reset   bool // verifying has been set up since the last spoiled card
}

// NewKeypunch returns a keypunch. If it verifies, it reads each card back at the
// read station while it punches the next one.
func NewKeypunch(verify bool) *Keypunch {
	code, _ := decks.Options{}.Code() // the defaults are valid
	return &Keypunch{verify: verify, code: code}
}

// Greet finds the interface, and sets its code.
func (k *Keypunch) Greet(ctx context.Context, l *line.Line) (err error) {
	k.dialogue, k.mode, k.reset = dialogue{line: l}, "", false
	for range greetings {
		// The first command only ends whatever the interface was hearing.
		if _, err := l.Write(ctx, []byte("_IDLE")); err != nil {
			return err
		}
		if err = k.run(ctx, greeting, answerTime); !errors.Is(err, line.ErrSilent) && !errors.Is(err, errRestarted) {
			break
		}
	}
	switch {
	case errors.Is(err, errNoCardToRead):
		// Every reading ends with a command waiting for a card, and nothing takes it back.
		k.pending, k.mode = &exchange{command: "R", echoed: true}, binaryMode
		return nil
	case errors.Is(err, ErrNoBlank):
		return errStillBusy
	case errors.Is(err, line.ErrSilent):
		return errors.New("the keypunch interface does not answer; check its power, cable and baud rate")
	case err != nil:
		return err
	}
	return k.run(ctx, "CODE EBCDIC", settingTime)
}

var errStillBusy = errors.New("the keypunch is still waiting for a card for an earlier command; reset its interface")

// run sends a command that moves no card.
func (k *Keypunch) run(ctx context.Context, command string, patience time.Duration) error {
	err := k.send(ctx, command)
	if err == nil {
		_, err = k.await(ctx, patience)
	}
	return err
}

func (k *Keypunch) setMode(ctx context.Context, m mode) error {
	if k.mode != m {
		k.mode = ""
		if err := k.run(ctx, "MODE "+string(m), settingTime); err != nil {
			return err
		}
		k.mode = m
	}
	return nil
}

// Prepare does all that comes before punching a card and cannot harm one.
func (k *Keypunch) Prepare(ctx context.Context, card *decks.Image) error {
	if k.pending != nil && k.pending.command[0] == 'P' {
		return nil
	} else if k.pending != nil && k.pending.command == "R" {
		return errStillBusy
	}
	if !k.reset {
		// Turning it off forgets the last card, which may have been thrown away.
		k.follows = false
		err := k.run(ctx, "VERIFY OFF", settingTime)
		if err == nil && k.verify {
			err = k.run(ctx, "VERIFY ON", settingTime)
		}
		if err != nil {
			return err
		}
		k.reset = true
	}
	m, _ := k.spell(card)
	return k.setMode(ctx, m)
}

// spell returns the command that punches a card, and its mode.
func (k *Keypunch) spell(card *decks.Image) (mode, string) {
	columns := max(length(card), 1)
	if k.verify {
		columns = decks.Columns // a short card is compared with what an earlier one left behind
	}
	if text, err := Text(card, k.code); err == nil && strings.Trim(text, keys) == "" {
		return asciiMode, fmt.Sprintf("P%-*s", columns, text)
	}
	words := make([]string, columns)
	for i := range words {
		if words[i] = fmt.Sprintf("%04x", uint16(card[i])); card[i] == 0 {
			words[i] = fmt.Sprintf("%04x", blankColumn)
		}
	}
	return binaryMode, "P" + strings.Join(words, " ")
}

// Check passes every card.
func (*Keypunch) Check(*decks.Image) error { return nil }

// Punch punches a card that has been prepared for.
func (k *Keypunch) Punch(ctx context.Context, card *decks.Image) error {
	if k.pending == nil {
		_, command := k.spell(card)
		if err := k.send(ctx, command); err != nil {
			return err
		}
	}
	patience := cardTime
	for _, holes := range card {
		patience += holeTime * time.Duration(bits.OnesCount16(uint16(holes)))
	}
	x, err := k.await(ctx, patience)
	if err != nil {
		return err
	}
	spoiled := &SpoiledError{}
	if column, wrong := x.said("WARN Verify error column "); wrong {
		spoiled.Reason, spoiled.Previous = "verify error in column "+column, k.follows
	} else if rest, wrong := x.said("Invalid character"); wrong {
		spoiled.Reason = "the keypunch found an invalid character" + rest
	} else if x.garbled {
		spoiled.Reason = "noise on the line changed the card"
	} else {
		k.follows = k.verify
		return nil
	}
	k.reset = false
	return spoiled
}

// Read reads the card at the read station.
func (k *Keypunch) Read(ctx context.Context, endAfter time.Duration) (decks.Image, error) {
	if k.pending == nil || k.pending.command != "R" {
		// ASCII mode reads strange holes as blanks.
		err := cmp.Or(k.line.Err(), k.setMode(ctx, binaryMode))
		if err != nil {
			return decks.Image{}, err
		}
		if err = k.send(context.WithoutCancel(ctx), "R"); err != nil {
			return decks.Image{}, cutOff(err)
		}
	}
	for start, empty := time.Now(), false; ; empty = true {
		x, err := k.await(ctx, cardTime)
		switch {
		case err == nil:
			return parseColumns(x.answer)
		case errors.Is(err, errNoCardToRead) || errors.Is(err, ErrNoBlank):
			if endAfter > 0 && time.Since(start) >= endAfter {
				return decks.Image{}, io.EOF
			}
		case errors.Is(err, ctx.Err()) || errors.Is(err, errRefused) || empty && len(k.part) == 0:
			return decks.Image{}, err
		default:
			return decks.Image{}, cutOff(err)
		}
	}
}

func parseColumns(answer string) (card decks.Image, err error) {
	words := strings.Fields(strings.TrimPrefix(answer, cardRead))
	if len(words) != decks.Columns {
		return card, misread("the keypunch sent %d columns", len(words))
	}
	for i, word := range words {
		holes, err := strconv.ParseUint(word, 16, 16)
		if err != nil || len(word) != 4 || holes > blankColumn {
			return card, misread("column %d: the keypunch sent %q", i+1, word)
		}
		card[i] = decks.Column(holes &^ blankColumn)
	}
	return card, nil
}
