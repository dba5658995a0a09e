package decks_test

import (
	"fmt"
	"os"
	"strings"

	"tipsim/decks"
)

// A deck in any format is copied to the one that the Writer is given.
func Example() {
	r, err := decks.NewReader(strings.NewReader("~raw44004200\n"), "old.oct", decks.Options{})
	if err != nil {
		panic(err)
	}
	w, err := decks.NewWriter(os.Stdout, decks.Options{Format: decks.Text})
	if err != nil {
		panic(err)
	}
	cards, err := decks.Copy(w, r)
	if err != nil {
		panic(err)
	}
	if err := w.Flush(); err != nil {
		panic(err)
	}
	fmt.Println(cards, "card from", r.Format())
	// Output:
	// AB
	// 1 card from octal
}
