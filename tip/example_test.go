package tip_test

import (
	"context"
	"fmt"
	"os"

	"tipsim/tip"
)

// A TIP with no devices configured has those of RFC 407's scenarios.
func Example() {
	dir, err := os.MkdirTemp("", "tip")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	t, err := tip.Listen(tip.Config{Address: "127.0.0.1", Dir: dir})
	if err != nil {
		panic(err)
	}
	for _, p := range t.Ports() {
		fmt.Printf("%s on H%X\n", p.Kind, p.Socket)
	}
	ctx, stop := context.WithCancel(context.Background())
	stop() // Serve runs until this is called
	t.Serve(ctx)
	// Output:
	// reader on H50003
	// punch on H60002
	// printer on H70002
}
