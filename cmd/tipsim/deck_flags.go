package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"github.com/spf13/cobra"

	"tipsim/decks"
	"tipsim/internal/config"
)

// standardStream is the file name of standard input and standard output.
const standardStream = "-"

// addDeckFlags gives cmd the flags that say how decks are read. deckOptions
// returns what they come to.
func addDeckFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.String("format", "", "read decks as `FORMAT`: text, ascii80, ebcdic, bin, cbn, octal or h80 (default by content)")
	flags.String("code-page", "", "EBCDIC code `PAGE`: 037, 1047, 1140 or hercules (default 037)")
	flags.String("keypunch", "", "`MODEL` that punched the cards: 029, 026 or dec029 (default 029)")
	flags.Bool("truncate", false, "drop what lies past column 80")
	flags.Bool("wrap", false, "continue a long line on further cards")
	flags.Bool("substitute", false, "replace what has no code with a look-alike or ?")
	flags.Bool("upper", false, "make lower-case letters capitals")
	config.Bind(flags, "code-page", "code_page")
	for _, name := range []string{"keypunch", "truncate", "wrap", "substitute", "upper"} {
		config.Bind(flags, name, "decks."+name)
	}
}

// deckOptions returns how cmd is to read decks.
func (s *settings) deckOptions(cmd *cobra.Command) decks.Options {
	options := s.Decks
	options.CodePage = s.CodePage
	format, _ := cmd.Flags().GetString("format") // empty if cmd has no such flag
	options.Format = decks.Format(format)
	return options
}

// A deckFile is a deck being read from a file or standard input.
type deckFile struct {
	*decks.Reader
	name      string
	bytesRead atomic.Int64
	Close     func()
}

// openDeck opens a deck. Reading it fails once cmd is interrupted, even while
// it waits on a pipe.
func openDeck(cmd *cobra.Command, path string, options decks.Options) (*deckFile, error) {
	file, name, err := openInput(path, "card deck")
	if err != nil {
		return nil, err
	}
	in, release := interruptible(cmd.Context(), file)
	deck := &deckFile{name: name, Close: func() {
		release()
		closeInput(file)
	}}
	deck.Reader, err = decks.NewReader(readerFunc(func(p []byte) (int, error) {
		n, err := in.Read(p)
		deck.bytesRead.Add(int64(n))
		return n, err
	}), name, options)
	if err != nil {
		deck.Close()
		return nil, err
	}
	return deck, nil
}

// openInput opens a file, or standard input, that should hold a thing of that kind.
func openInput(path, kind string) (file *os.File, name string, err error) {
	if path == standardStream {
		return os.Stdin, "standard input", nil
	} else if err := refuseMachine(path); err != nil {
		return nil, "", err
	} else if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, "", fmt.Errorf("%s: this is a folder, not a %s", path, kind)
	}
	if file, err = os.Open(path); err != nil {
		return nil, "", fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	return file, path, nil
}

func closeInput(file *os.File) {
	if file != os.Stdin {
		_ = file.Close()
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// interruptible returns a reader of file that fails when ctx ends.
func interruptible(ctx context.Context, file *os.File) (r io.Reader, release func()) {
	if info, err := file.Stat(); err != nil || info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice|fs.ModeSocket) == 0 {
		return readerFunc(func(p []byte) (int, error) {
			if err := ctx.Err(); err != nil {
				return 0, err
			}
			return file.Read(p)
		}), func() {}
	}
	// Nothing wakes a read of standard input, so it is left to end with the program.
	out, in := io.Pipe()
	go func() {
		_, err := io.Copy(in, file)
		in.CloseWithError(err)
	}()
	stop := context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	return out, func() {
		stop()
		_ = out.Close()
	}
}

// reportChanges says what the options allowed to be changed in a deck.
func reportChanges(cmd *cobra.Command, name string, changes decks.Changes) {
	if text := changes.String(); text != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "tipsim: %s: %s\n", name, text)
	}
}
