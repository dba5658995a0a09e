package attended

import (
	"strings"

	"tipsim/internal/carriage"
)

// TestCard has the 029's characters, and ends in column 80.
const TestCard = `TIPSIM 0123456789 ABCDEFGHIJKLMNOPQRSTUVWXYZ &-/#@:'="$*.,<(+!);%_>? COLUMN 80 *`

// TestPage returns a page on which a lost character, a wrong width and a carriage
// that returns too slowly are each plain to see.
func TestPage(title string, width int) carriage.Reader {
	const rippleRows = 12
	var ascii []byte
	for char := byte('!'); char <= '~'; char++ {
		ascii = append(ascii, char)
	}
	ripple := strings.Repeat(string(ascii), width/len(ascii)+3)
	page := "TIPSIM TEST PAGE\n" + title + "\n\n" + strings.Repeat("....+....:", width/10+1)[:width] + "\n"
	for row := range rippleRows {
		page += ripple[row*len(ascii)/rippleRows:][:width] + "\n"
	}
	page += "\nTHE ROWS ABOVE ARE OF ONE LENGTH.\nTHIS IS UNDERLINED.\r___________________\n"
	return carriage.NewStreamReader(strings.NewReader(page))
}
