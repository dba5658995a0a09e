package herculestest

import (
	"fmt"
	"testing"
)

func TestTheChainedListerCopiesADeck(t *testing.T) {
	var deck []byte
	for i := range 3 * FastestChain {
		deck = fmt.Appendf(deck, "%-72s%08d\n", fmt.Sprint("      CARD NUMBER ", i), i)
	}
	t.Log(Start(t, Options{Chain: FastestChain}).List(t, deck))
}
