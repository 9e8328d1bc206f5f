package table

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// release holds the fields of a release that bear on its bids.
type release struct {
	line       int
	OCID, Date scalar
	Buyer      party
	Parties    []party
	Tender     *tender
	Bids       bidList
	Awards     []award
}

type tender struct {
	ID, Title, ProcurementMethod, AwardCriteria, MainProcurementCategory scalar

	Value           money
	ProcuringEntity party
	TenderPeriod    struct{ EndDate scalar }
	Lots            []lot
}

type lot struct {
	ID    scalar
	Value money
}

type party struct{ ID, Name scalar }

type money struct{ Amount, Currency scalar }

type releaseBid struct {
	ID, Status, Rank, RelatedLot scalar

	Value       money
	Tenderers   []party
	RelatedLots []scalar
	LotValues   []releaseBid // as some publishers have it: a value and a relatedLot for each lot
	line        int
	sharesID    bool // with another bid of its release
}

type award struct {
	ID, Status, RelatedBid, RelatedLot scalar

	RelatedBids, RelatedLots []scalar
	Suppliers                []party
}

// scalar is a string or a number as it was written, since ids and amounts come as either.
type scalar string

func (s *scalar) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, (*string)(s))
	}
	if *s = ""; text[0] != '{' && text[0] != '[' && text[0] != 'n' {
		*s = scalar(text)
	}
	return nil
}

// bidList is bids.details, or the bare list of earlier publishers.
type bidList []releaseBid

func (l *bidList) UnmarshalJSON(text []byte) error {
	if bytes.HasPrefix(text, []byte("[")) {
		return json.Unmarshal(text, (*[]releaseBid)(l))
	}
	return json.Unmarshal(text, &struct{ Details *[]releaseBid }{(*[]releaseBid)(l)})
}

// field is where the value of a key goes.
func (r *release) field(key string) any {
	switch key {
	case "ocid":
		return &r.OCID
	case "date":
		return &r.Date
	case "buyer":
		return &r.Buyer
	case "parties":
		return &r.Parties
	case "tender":
		return &r.Tender
	case "bids":
		return &r.Bids
	case "awards":
		return &r.Awards
	}
	return new(scalar)
}

// nameFirms fills in names from the list of parties, whose ids need hold only within one process.
func (r *release) nameFirms() {
	names := map[scalar]scalar{}
	for _, p := range r.Parties {
		names[p.ID] = p.Name
	}
	name := func(firms []party) {
		for i := range firms {
			firms[i].Name = cmp.Or(firms[i].Name, names[firms[i].ID])
		}
	}
	for i := range r.Bids {
		r.Bids[i].line = r.line
		name(r.Bids[i].Tenderers)
	}
	for _, a := range r.Awards {
		name(a.Suppliers)
	}
	r.Parties = nil
}

// markSharedIDs keeps bids apart where a publisher numbers them anew in each lot.
func (r *release) markSharedIDs() {
	count := map[scalar]int{}
	for _, b := range r.Bids {
		count[b.ID]++
	}
	for i, b := range r.Bids {
		r.Bids[i].sharesID = count[b.ID] > 1
	}
}

// parts counts what a release holds in memory. The first firm and lot of a bid or award count with it.
func (r *release) parts() int {
	n := 1 + bidParts(r.Bids)
	if r.Tender != nil {
		n += len(r.Tender.Lots)
	}
	for _, a := range r.Awards {
		n += max(1, len(a.Suppliers), len(a.RelatedBids), len(a.RelatedLots))
	}
	return n
}

func bidParts(bids []releaseBid) (n int) {
	for _, b := range bids {
		n += max(1, len(b.Tenderers), len(b.RelatedLots)) + bidParts(b.LotValues)
	}
	return n
}

// instant orders dates, whatever their time zones.
func (r *release) instant() string {
	if at, err := time.Parse(time.RFC3339, string(r.Date)); err == nil {
		return at.UTC().Format("2006-01-02T15:04:05.000000000")
	}
	return string(r.Date)
}

// process is the releases of one ocid.
type process struct{ releases []*release }

// compile merges the releases by the standard's rules: in order of date, a later
// field replaces an earlier one, and the members of lists are matched by id.
func (p *process) compile() *release {
	slices.SortStableFunc(p.releases, func(a, b *release) int { return cmp.Compare(a.instant(), b.instant()) })
	all := &release{Tender: new(tender)}
	for _, r := range p.releases {
		all.OCID, all.Date, all.Buyer = r.OCID, cmp.Or(all.Date, r.Date), cmp.Or(r.Buyer, all.Buyer)
		if t, old := r.Tender, all.Tender; t != nil {
			old.ID, old.Title, old.Value = cmp.Or(t.ID, old.ID), cmp.Or(t.Title, old.Title), t.Value.or(old.Value)
			old.ProcurementMethod = cmp.Or(t.ProcurementMethod, old.ProcurementMethod)
			old.AwardCriteria = cmp.Or(t.AwardCriteria, old.AwardCriteria)
			old.MainProcurementCategory = cmp.Or(t.MainProcurementCategory, old.MainProcurementCategory)
			old.ProcuringEntity = cmp.Or(t.ProcuringEntity, old.ProcuringEntity)
			old.TenderPeriod = cmp.Or(t.TenderPeriod, old.TenderPeriod)
			old.Lots = append(old.Lots, t.Lots...)
		}
		all.Bids, all.Awards = append(all.Bids, r.Bids...), append(all.Awards, r.Awards...)
	}
	all.Tender.Lots = mergeBy(all.Tender.Lots, func(l lot) scalar { return l.ID }, func(old *lot, l lot) {
		old.Value = l.Value.or(old.Value)
	})
	all.Bids = mergeBy(all.Bids, releaseBid.key, func(old *releaseBid, b releaseBid) {
		old.Status, old.Rank, old.Value = cmp.Or(b.Status, old.Status), cmp.Or(b.Rank, old.Rank), b.Value.or(old.Value)
		old.RelatedLot, old.RelatedLots = cmp.Or(b.RelatedLot, old.RelatedLot), either(b.RelatedLots, old.RelatedLots)
		old.Tenderers, old.LotValues = either(b.Tenderers, old.Tenderers), either(b.LotValues, old.LotValues)
	})
	all.Awards = mergeBy(all.Awards, func(a award) scalar { return a.ID }, func(old *award, a award) {
		old.Status, old.RelatedBid = cmp.Or(a.Status, old.Status), cmp.Or(a.RelatedBid, old.RelatedBid)
		old.RelatedBids, old.RelatedLots = either(a.RelatedBids, old.RelatedBids),
			either(a.RelatedLots, old.RelatedLots)
		old.Suppliers, old.RelatedLot = either(a.Suppliers, old.Suppliers), cmp.Or(a.RelatedLot, old.RelatedLot)
	})
	return all
}

func (m money) or(old money) money {
	return money{cmp.Or(m.Amount, old.Amount), cmp.Or(m.Currency, old.Currency)}
}

func (b releaseBid) key() scalar {
	if b.ID != "" && !b.sharesID {
		return b.ID
	}
	return b.ID + scalar(" "+namesOf(b.Tenderers)+" "+b.lots())
}

func (b releaseBid) lots() string {
	lots := []string{string(b.RelatedLot)}
	for _, id := range b.RelatedLots {
		lots = append(lots, string(id))
	}
	slices.Sort(lots)
	return strings.TrimPrefix(strings.Join(slices.Compact(lots), "+"), "+")
}

func either[T any](list, fallback []T) []T {
	if len(list) > 0 {
		return list
	}
	return fallback
}

func mergeBy[T any](list []T, key func(T) scalar, update func(*T, T)) (merged []T) {
	index := map[scalar]int{}
	for _, member := range list {
		if k, known := index[key(member)]; known && strings.TrimSpace(string(key(member))) != "" {
			update(&merged[k], member)
		} else {
			index[key(member)], merged = len(merged), append(merged, member)
		}
	}
	return merged
}

// namesOf makes one bidder of a consortium.
func namesOf(firms []party) string {
	names := make([]string, len(firms))
	for i, firm := range firms {
		names[i] = string(cmp.Or(firm.Name, firm.ID))
	}
	slices.Sort(names)
	return strings.Join(names, " + ")
}
