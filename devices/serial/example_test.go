package serial_test

import (
	"fmt"

	"tipsim/devices/serial"
)

// A profile gives a printer its line settings and width. Its port is not opened
// until there is something to print.
func Example() {
	teletype := serial.Config{Device: "COM3", Profile: "tty33"}
	printer, err := serial.NewPrinter(teletype, serial.Options{})
	if err != nil {
		panic(err)
	}
	defer printer.Close()
	fmt.Println(teletype)
	fmt.Println(printer.Width(), "columns")
	// Output:
	// COM3 at 110 7E2, tty33, flow none
	// 72 columns
}
