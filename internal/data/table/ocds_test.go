package table

import (
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const (
	tenderRelease = `{"ocid":"o-1","date":"2024-01-01","tender":{"value":{"amount":100,"currency":"USD"}}}`
	bidsRelease   = `{"ocid":"o-1","date":"2024-02-01","parties":[{"id":7,"name":"Acme"}],"bids":{"details":[` +
		`{"id":1,"tenderers":[{"id":7}],"value":{"amount":"90.125","currency":"USD"}},` +
		`{"id":2,"tenderers":[{"name":"Cole"},{"name":"Bell"}],"value":{"amount":95,"currency":"USD"}}]}}`
	laterRelease = `{"ocid":"o-1","date":"2024-03-01","bids":{"details":[{"id":"2","status":"withdrawn"}]},"awards":[{"suppliers":[{"name":"Acme"}]}]}`
)

func TestFormsOfOpenContracting(t *testing.T) {
	list := "[" + laterRelease + ",\n" + tenderRelease + "," + bidsRelease + "]"
	const want = "auction|bidder|bid|estimate|currency|status|winner|date/" +
		"o-1|Acme|90.125|100|USD||true|2024-01-01/o-1|Bell + Cole|95|100|USD|withdrawn|false|2024-01-01"
	for name, text := range map[string]string{
		"lines":           bidsRelease + "\r\n" + tenderRelease + "\r\n\r\n" + laterRelease,
		"a list":          "\xef\xbb\xbf " + list,
		"a package":       gzipped(`{"version":"1.1","releases":` + list + `,"extensions":["x"]}`),
		"records":         `{"records":[{"ocid":"o-1","releases":` + list + `}]}`,
		"linked releases": `{"records":[{"ocid":"o-1","releases":[{"url":"x"}],"compiledRelease":` + tenderRelease + `}]}{"releases":` + list + `}`,
		"UTF-16":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), list),
	} {
		if got := grid(mustRead(t, text, Options{})); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
	const lots = `{"ocid":"o","tender":{"value":{"amount":30},"lots":[{"id":"A","value":{"amount":10}},{"id":"B","value":{"amount":20}}]},` +
		`"bids":[{"tenderers":[{"name":"x"}],"lotValues":[{"relatedLot":"A","value":{"amount":9}},{"relatedLot":"B","value":{"amount":19}}]}]}`
	if got := grid(mustRead(t, lots, Options{})); got != "auction|lot|bidder|bid|estimate/o|A|x|9|10/o|B|x|19|20" {
		t.Errorf("got %s", got)
	}
	for text, want := range map[string]string{
		tenderRelease + "\n" + bidsRelease[:50]: "line 2: the JSON is malformed or cut short",
		"// saved in May\n" + tenderRelease:     "after a comment",
		tenderRelease:                           "none lists its bids",
		`[{"auction":1,"bid":5}]`:               "no Open Contracting release",
		`{"ocid":"o","awards":3}`:               "has a JSON number",
		strings.Repeat(`{"releases":`, 20):      "too deeply",
	} {
		_, err := readAll(text, Options{})
		wantError(t, err, want)
	}
}

func FuzzOpenContracting(f *testing.F) {
	f.Add(tenderRelease + "\n" + bidsRelease + "\n" + laterRelease)
	f.Add(`{"records":[{"compiledRelease":` + bidsRelease + `}]}`)
	f.Fuzz(func(t *testing.T, data string) {
		_, err := readAll(data, Options{})
		fitForTheUser(t, err)
	})
}

type endless byte

func (b endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(b)
	}
	return len(p), nil
}

func TestAStreamIsRefusedAtItsFirstLimit(t *testing.T) {
	for filler, want := range map[endless]string{'x': "limit of 16 MiB", '\n': "limit of 50000000 rows"} {
		held := new(spool)
		wantError(t, held.take(io.MultiReader(strings.NewReader("auction,bid\n"), filler)), want)
		if held.close(); cap(held.memory) > 2*spoolInMemory || held.size > 2*maxRows {
			t.Errorf("held %d bytes, %d in memory", held.size, cap(held.memory))
		}
	}
	held := new(spool)
	if err := held.take(endless(0)); err != nil {
		t.Fatal(err)
	}
	wantError(t, read("f", held.content(), Options{}, nil), "is not text")
}

func TestQuotesThatREscapes(t *testing.T) {
	for text, want := range map[string]string{
		`"bidder","bid"` + "\n" + `"Big \"D\", Inc",5`: `Big "D", Inc|5`,
		`"bidder","bid"` + "\n" + `"Pipe 12\"",5`:      `Pipe 12"|5`,
		`"bidder","bid"` + "\n" + `"C:\bids\",5`:       `C:\bids\|5`,
		`"bidder" "bid"` + "\n" + `"12\" Pipe" 5`:      `12" Pipe|5`,
		`"bidder" "bid"` + "\n" + `"Big ""D"" Co" 5`:   `Big "D" Co|5`,
	} {
		if got := grid(mustRead(t, text, Options{})); got != "bidder|bid/"+want {
			t.Errorf("%s: got %s", text, got)
		}
	}
}

func TestCutCharactersInStata(t *testing.T) {
	data := strings.Replace(stataFixture(t, 118), "Acme\x00", "Acm\xe5\xb1", 1)
	if got := mustRead(t, data, Options{}).Column(1).Text(2); got != "Acm" {
		t.Errorf("got %q", got)
	}
	data = strings.Replace(stataFixture(t, 117), "Acme\x00", "\xe5\xb1\x8d\xe7\x94", 1)
	mustRead(t, data, Options{})
	data = strings.Replace(stataFixture(t, 117), "Acme", "\x8d\x8d\x8d\x8d", 1)
	_, err := readAll(data, Options{})
	wantError(t, err, "--encoding")
	mustRead(t, data, Options{Select: func(*Table) ([]int, error) { return []int{0, 3}, nil }})
}

func TestLotsAndDatesOfOtherPublishers(t *testing.T) {
	const record = `{"records":[{"ocid":"o","compiledRelease":{"ocid":"o",` +
		`"tender":{"lots":[{"id":"A","value":{"amount":10}},{"id":"B","value":{"amount":20}}]},"bids":{"details":[` +
		`{"id":1,"tenderers":[{"name":"x"}],"value":{"amount":9},"relatedLot":"A","relatedLots":["A"]},` +
		`{"id":1,"tenderers":[{"name":"x"}],"value":{"amount":19},"relatedLots":["B"]}]},` +
		`"awards":[{"relatedLot":"B","suppliers":[{"name":"x"}]}]}}]}`
	const zones = `{"ocid":"o","date":"2020-01-01T08:00:00Z","bids":[{"id":1,"value":{"amount":2}}]}` +
		`{"ocid":"o","date":"2020-01-01T12:00:00+09:00","bids":[{"id":1,"value":{"amount":1}}]}`
	for text, want := range map[string]string{
		record: "auction|lot|bidder|bid|estimate|winner/o|A|x|9|10|false/o|B|x|19|20|true",
		zones:  "auction|bid|date/o|2|2020-01-01",
	} {
		if got := grid(mustRead(t, text, Options{})); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
