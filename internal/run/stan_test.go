package run

import (
	"strings"
	"testing"
)

func TestStanColumns(t *testing.T) {
	for names, want := range map[string]string{
		"risk[small] cost[small] risk[large] cost[large] sigma_u": "risk.1 risk.2 cost.1 cost.2 sigma_u",
		"b[1,1] b[1,2] b[1,3] b[2,1] b[2,2] b[2,3]":               "b.1.1 b.2.1 b.1.2 b.2.2 b.1.3 b.2.3",
		"risk[0] risk[1] psi[1,1] psi[2,2] one[a]":                "risk.1 risk.2 psi.1 psi.2 one.1",
		"a.b a,b lp__ 2x =é b[1] b[1,1]":                          "a_b xa_b lp x2x x b.1 b.2",
	} {
		converted := stanNames(strings.Fields(names))
		var got []string
		for _, i := range stanOrder(converted) {
			got = append(got, converted[i].String())
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s became %v", names, got)
		}
	}
}
