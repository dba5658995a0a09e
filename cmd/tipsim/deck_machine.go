package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"tipsim/cmd/tipsim/internal/attended"
	"tipsim/decks"
	"tipsim/devices/serial"
	"tipsim/internal/units"
	"tipsim/tip"
)

// addMachineFlags tells deck convert of serial readers and punches.
func addMachineFlags(cmd *cobra.Command) {
	cmd.Long += "\n\nIN may be a serial card reader, or OUT a punch: port:N is the device on port N\nof tip.devices. No server is needed."
	cmd.Example += "\n  tipsim deck convert --verify port:5 box12.bin\n  tipsim deck convert prog.jcl port:6"
	cmd.Flags().Bool("verify", false, "from a reader: read the deck twice and compare; if OUT exists, it is the first reading")
	cmd.Flags().Bool("resume", false, "from a reader: go on with a reading that was cut off")
	cmd.Flags().Int64("from-card", 1, "to a punch: start at card `N`")
}

// convertAny is convert with a machine allowed at one end.
func (t *deckTool) convertAny(from, to string) error {
	flags := t.cmd.Flags()
	verify, _ := flags.GetBool("verify")
	resume, _ := flags.GetBool("resume")
	first, _ := flags.GetInt64("from-card")
	switch {
	case isMachine(from) && isMachine(to):
		return errors.New("read the cards into a file first, and then punch that")
	case (verify || resume) && (!isMachine(from) || to == standardStream):
		return errors.New("--verify and --resume are for reading cards into a file, as from port:5")
	case verify && (t.options.Upper || t.options.Substitute):
		return errors.New("--verify compares holes, which --upper and --substitute change; read into a .bin file without them")
	case first != 1 && !isMachine(to) || first < 1:
		return errors.New("--from-card is for punching, as to port:6, and counts from 1")
	case isMachine(to):
		return t.punchDeck(from, to, first)
	case !isMachine(from):
		return t.convert(from, to)
	}
	if _, err := t.outputOptions(to, decks.Bin); err != nil {
		return err
	}
	m, err := t.findMachine(from, tip.Reader)
	if err != nil {
		return err
	}
	return useMachine(m, serial.NewReader, func(reader *serial.Reader) error {
		b := boxReading{t, m, reader, to}
		if to == standardStream {
			return b.stream()
		}
		return b.file(verify, resume)
	})
}

// findMachine also has the machine and the file agree on a keypunch: the flag's,
// or else the device's.
func (t *deckTool) findMachine(name string, kind tip.Kind) (*machine, error) {
	m, err := findMachine(t.cmd, name, kind)
	if err != nil {
		return nil, err
	}
	if t.cmd.Flags().Changed("keypunch") {
		m.options.Decks.Keypunch = t.options.Keypunch
	}
	t.options.Keypunch = m.options.Decks.Keypunch
	return m, nil
}

// A boxReading is the reading of real cards into the file target.
type boxReading struct {
	*deckTool
	machine *machine
	reader  *serial.Reader
	target  string
}

func (b boxReading) stream() error {
	return b.write(b.target, decks.Bin, func(out *decks.Writer) error {
		_, err := b.machine.operator.ReadDeck(b.cmd.Context(), b.reader, 0, func(_ int64, card decks.Image) error {
			return cmp.Or(out.WriteImage(card), out.Flush())
		})
		return err
	})
}

func (b boxReading) file(verify, resume bool) error {
	info, err := os.Stat(b.target)
	if err == nil && !verify && info.Mode().IsRegular() && info.Size() > 0 {
		// It may be the only copy of another box.
		return fmt.Errorf("%s already exists; name another file, or add --verify to compare the cards with it", b.target)
	}
	if err != nil || !verify {
		if err := b.once("load the deck", resume, b.save); err != nil || !verify {
			return err
		}
		resume = false
	}
	return b.once("load the deck again, to compare it with "+b.target, resume, b.compare)
}

// once reads the deck into a part file. That is removed only if use succeeds.
func (b boxReading) once(prompt string, resume bool, use func(*attended.Part) error) error {
	part, err := attended.OpenPart(b.target, resume)
	if err != nil {
		return err
	}
	if part.Cards() > 0 {
		prompt = fmt.Sprintf("load the deck from card %d on", part.Cards()+1)
	}
	b.machine.say(prompt)
	show := b.machine.showProgress("read")
	cards, err := b.machine.operator.ReadDeck(b.cmd.Context(), b.reader, part.Cards(), func(n int64, card decks.Image) error {
		show(n)
		return part.Add(card)
	})
	b.machine.hideProgress()
	part.Close()
	if err != nil && cards > 0 {
		b.machine.say(fmt.Sprintf("%s safe in %s; to go on, load the deck from card %d on and add --resume", units.Count(cards, "card"), part.Path, cards+1))
	}
	if err == nil {
		err = use(part)
	}
	if err != nil {
		return err
	}
	return os.Remove(part.Path)
}

func (b boxReading) save(part *attended.Part) error {
	tool := *b.deckTool
	tool.options.Format = decks.Bin
	if err := tool.convert(part.Path, b.target); err != nil {
		b.machine.say(fmt.Sprintf("the whole deck is safe in %s, which deck convert can read", part.Path))
		return err
	}
	b.machine.say(fmt.Sprintf("%s read into %s", units.Count(part.Cards(), "card"), b.target))
	return nil
}

func (b boxReading) compare(part *attended.Part) error {
	differences, err := b.differences(part.Path)
	if err == nil && len(differences) == 0 {
		b.machine.say(fmt.Sprintf("both readings of %s agree", units.Count(part.Cards(), "card")))
		return nil
	}
	kept, keepErr := part.SetAside()
	if err = cmp.Or(keepErr, err); err != nil {
		return fmt.Errorf("%w; the second reading is in %s", err, cmp.Or(kept, part.Path))
	}
	return withStatus(statusJobFailed, fmt.Errorf("the readings differ; the first is in %s, and the second in %s:\n  %s",
		b.target, kept, strings.Join(differences, "\n  ")))
}

func (b boxReading) differences(second string) ([]string, error) {
	options := b.options
	options.Marks = false
	first, err := openDeck(b.cmd, b.target, options)
	if err != nil {
		return nil, err
	}
	defer first.Close()
	again, err := openDeck(b.cmd, second, decks.Options{Format: decks.Bin})
	if err != nil {
		return nil, err
	}
	defer again.Close()
	return attended.Compare(first, again)
}

// punchDeck punches a deck file from card first on.
func (t *deckTool) punchDeck(from, to string, first int64) error {
	m, err := t.findMachine(to, tip.Punch)
	if err != nil {
		return err
	}
	if from == standardStream {
		m.operator.Keyboard = nil
	}
	t.options.Marks = false
	return useMachine(m, serial.NewPunch, func(punch *serial.Punch) error {
		// The whole deck is tried first, since a punched card cannot be taken back.
		checked, err := os.CreateTemp("", "tipsim-punch-")
		if err != nil {
			return err
		}
		defer os.Remove(checked.Name())
		defer checked.Close()
		if err := t.read(from, func(in *deckFile) error { return copyPunchable(checked, in, punch, first) }); err != nil {
			return err
		}
		cards, err := decks.NewReader(io.NewSectionReader(checked, 0, 1<<62), from, decks.Options{Format: decks.Bin})
		if err != nil {
			return err
		}
		punch.Skip(first - 1)
		if err = m.punch(punch, cards); err != nil {
			next := punch.Punched() + 1
			m.say(fmt.Sprintf("to go on, throw away any card punched after the first %d and add --from-card %d", next-1, next))
		}
		return err
	})
}

func copyPunchable(to io.Writer, in *deckFile, punch *serial.Punch, first int64) error {
	out, err := decks.NewWriter(to, decks.Options{Format: decks.Bin})
	for number := int64(1); err == nil; number++ {
		var card decks.Image
		switch card, err = in.ReadImage(); {
		case errors.Is(err, io.EOF) && number <= first:
			return fmt.Errorf("%s has %s, so there is nothing to punch", in.name, units.Count(number-1, "card"))
		case errors.Is(err, io.EOF):
			return out.Flush()
		case err == nil && number >= first:
			err = cmp.Or(punch.CanPunch(card), out.WriteImage(card))
			if e, ok := errors.AsType[*decks.CardError](err); ok {
				e.File, e.Card, e.Remedy = in.name, number, ""
			}
		}
	}
	return err
}

type imageReaderFunc func() (decks.Image, error)

func (f imageReaderFunc) ReadImage() (decks.Image, error) { return f() }

func (m *machine) punch(punch *serial.Punch, cards decks.ImageReader) error {
	out, err := punch.OpenImages(m.cmd.Context(), "")
	if err != nil {
		return err
	}
	show, count := m.showProgress("punched"), int64(0)
	err = m.operator.Punch(m.cmd.Context(), out, imageReaderFunc(func() (decks.Image, error) {
		count = punch.Punched()
		show(count)
		return cards.ReadImage()
	}))
	if err == nil {
		m.say(units.Count(count, "card") + " punched")
	}
	return err
}
