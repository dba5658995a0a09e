package devices_test

import (
	"context"
	"fmt"
	"os"
	"strings"

	"tipsim/devices"
)

// A deck is put in a hopper, and the reader takes it from there.
func Example() {
	dir, err := os.MkdirTemp("", "hopper")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	hopper, err := devices.NewHopper(dir, devices.HopperOptions{})
	if err != nil {
		panic(err)
	}
	reader := devices.NewReader(hopper)
	if err := reader.Load("pay.jcl", strings.NewReader("//PAY JOB\n//\n")); err != nil {
		panic(err)
	}
	deck, err := reader.NextDeck(context.Background())
	if err != nil {
		panic(err)
	}
	defer deck.Return()
	fmt.Println(deck.Name(), "has", deck.Len(), "cards; the reader is", reader.Status().State)
	// Output: pay.jcl has 2 cards; the reader is busy
}
