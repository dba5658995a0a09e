package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"tipsim/cmd/tipsim/internal/decktool"
	"tipsim/decks"
	"tipsim/internal/cardart"
)

var cardPictures = map[string]func(io.Writer, []decks.Image, *decks.Code) error{"svg": cardart.SVG, "png": cardart.PNG}

func newDeckShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show [DECK]",
		Short: "Draw cards with their holes, in the terminal or as SVG or PNG",
		Example: `  tipsim deck show --text 'HELLO, WORLD'
  tipsim deck show old.dck --card 3-5
  tipsim deck show old.dck --card 2 --out card.png`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	cards := flags.String("card", "", "show card `N`, or N-M, or N- (default all as text, the first in a picture)")
	text := flags.String("text", "", "punch `TEXT` and show that, in place of a deck")
	out := flags.StringP("out", "o", standardStream, "write to `FILE`")
	to := flags.String("to", "", "draw as `KIND`: text, svg or png (default by the extension of --out)")
	return runsDeckTool(cmd, func(t *deckTool, args []string) error {
		show := cardShow{deckTool: t, out: *out}
		t.options.Marks = false
		if err := cmp.Or(show.choose(*to, *cards), refuseMachine(*out), refuseSameFile(*out, args[0])); err != nil {
			return err
		}
		if !flags.Changed("text") {
			return t.read(args[0], show.draw)
		}
		if flags.NArg() > 0 {
			return errors.New("give a deck or --text, not both")
		}
		t.options.Format = decks.Text
		typed, err := decks.NewReader(strings.NewReader(*text+"\n"), "--text", t.options)
		if err != nil {
			return err
		}
		return t.use(&deckFile{Reader: typed, name: "--text"}, show.draw)
	})
}

// A cardShow draws some of a deck's cards.
type cardShow struct {
	*deckTool
	out     string
	cards   decktool.Range
	picture func(io.Writer, []decks.Image, *decks.Code) error // nil for text
	style   cardart.Style
}

func (s *cardShow) choose(kind, cards string) (err error) {
	kind = strings.ToLower(cmp.Or(kind, strings.TrimPrefix(filepath.Ext(s.out), "."), "text"))
	if s.picture = cardPictures[kind]; s.picture != nil {
		cards = cmp.Or(cards, "1")
	} else if kind != "text" && kind != "txt" {
		return fmt.Errorf("cards cannot be drawn as %q: use text, svg or png", kind)
	}
	if width, _, err := term.GetSize(int(os.Stdout.Fd())); err == nil && s.out == standardStream {
		if kind == "png" {
			return errors.New("a PNG picture is not for a terminal; name a file with --out")
		}
		s.style = cardart.Style{Color: os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb", Narrow: width < cardart.EdgedWidth}
	}
	s.cards, err = decktool.ParseRange(cmp.Or(cards, "1-"))
	return err
}

func (s *cardShow) draw(in *deckFile) error {
	return s.create(s.out, func(out io.Writer) error {
		var images []decks.Image
		err := s.deck(in).Select(s.cards, func(number int64, image decks.Image) error {
			if s.picture == nil {
				_, err := fmt.Fprintf(out, "Card %d\n%s", number, cardart.Text(&image, s.code, s.style))
				return err
			}
			if images = append(images, image); len(images) > cardart.MaxCards {
				return fmt.Errorf("a picture holds up to %d cards; choose them with --card", cardart.MaxCards)
			}
			return nil
		})
		if err != nil || s.picture == nil {
			return err
		}
		return s.picture(out, images, s.code)
	})
}
