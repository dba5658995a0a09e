package cardart

import (
	"image/color"
	"math"
	"strconv"

	"tipsim/decks"
)

// MaxCards is the most cards in one picture.
const MaxCards = 25

// The measures of a card, in thousandths of an inch.
const (
	cardWidth, cardHeight = 7375, 3250
	firstColumn, colPitch = 251, 87 // to the centre of a hole
	firstRow, rowPitch    = 250, 250
	holeWidth, holeHeight = 55, 125
	cutWidth, cutHeight   = 215, 372 // at 60 degrees
	cornerRadius          = 170
	edgeWidth             = 7
	margin                = 60 // around each card
)

var (
	stock      = color.RGBA{0xF0, 0xE0, 0xB6, 0xFF}
	stockEdge  = color.RGBA{0xB5, 0xA0, 0x70, 0xFF}
	formInk    = color.RGBA{0x4A, 0x42, 0x38, 0xFF}
	ribbonInk  = color.RGBA{0x1C, 0x1C, 0x30, 0xFF}
	holeShadow = color.RGBA{0x14, 0x12, 0x10, 0xFF}
)

type point struct{ x, y float64 }

// A label is text centred on x, with its baseline at y.
type label struct {
	point
	text string
	size float64
}

func pictureSize(cards int) (width, height float64) {
	return cardWidth + 2*margin, float64(margin + cards*(cardHeight+margin))
}

// origin returns the top left corner of a picture's nth card.
func origin(n int) point { return point{margin, float64(margin + n*(cardHeight+margin))} }

func centre(column, row int) point {
	return point{float64(firstColumn + column*colPitch), float64(firstRow + row*rowPitch)}
}

// outline returns the card's edge, grown outwards: the top left corner is cut
// and the others are round.
func outline(grow float64) []point {
	const steps = 12
	points := []point{{-grow, cutHeight - grow/2}, {cutWidth - grow/2, -grow}}
	for quarter, c := range []point{
		{cardWidth - cornerRadius, cornerRadius},
		{cardWidth - cornerRadius, cardHeight - cornerRadius},
		{cornerRadius, cardHeight - cornerRadius},
	} {
		for step := range steps + 1 {
			sin, cos := math.Sincos((float64(quarter) + float64(step)/steps) * math.Pi / 2)
			points = append(points, point{c.x + (cornerRadius+grow)*sin, c.y - (cornerRadius+grow)*cos})
		}
	}
	return points
}

// form returns what is printed on a blank card.
func form() []label {
	var labels []label
	for column := range decks.Columns {
		for row := zoneRows; row < decks.Rows; row++ {
			at := centre(column, row)
			labels = append(labels, label{point{at.x, at.y + 37}, string(Cell(0, row)), 98})
		}
		for _, row := range []int{zoneRows, decks.Rows - 1} {
			at := centre(column, row)
			labels = append(labels, label{point{at.x, at.y + 138}, strconv.Itoa(column + 1), 54})
		}
	}
	return append(labels, label{point{centre(9, 0).x, cardHeight - 38}, "IBM 5081", 62})
}

// topEdge returns what the keypunch printed.
func topEdge(image *decks.Image, code *decks.Code) []label {
	var labels []label
	for column, holes := range image {
		if r := Printed(holes, code); r != ' ' {
			labels = append(labels, label{point{centre(column, 0).x, 152}, string(r), 128})
		}
	}
	return labels
}

// holes returns the top left corner of each hole.
func holes(image *decks.Image) []point {
	var corners []point
	for column, c := range image {
		for row := range decks.Rows {
			if at := centre(column, row); c.Punched(row) {
				corners = append(corners, point{at.x - holeWidth/2.0, at.y - holeHeight/2.0})
			}
		}
	}
	return corners
}
