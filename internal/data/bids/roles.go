package bids

import (
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// role is what a column means.
type role int

const (
	auctionRole role = iota
	bidderRole
	bidRole
	typeRole
	reserveRole
	estimateRole
	winnerRole
	itemRole
	quantityRole
	unitPriceRole
	// These have no flag of their own.
	extensionRole
	rankRole
	lineRole
	sectionRole
	descriptionRole
	unitRole
	alternateRole
	// From here on, a column's texts are kept in the ledger.
	nameRole
	totalRole
	statusRole
	currencyRole
	dateRole
	lotRole
	roleCount
)

// roleNames gives each role's own name, which is also its flag, and then its
// usual synonyms as table.Fold spells them. docs/data.md lists the main ones.
var roleNames = [roleCount][]string{
	auctionRole: slices.Concat([]string{"auction", "pid", "piid"}, withIDs("auction", "project", "proj", "contract",
		"proposal", "tender", "solicitation", "procurement", "sale")),
	bidderRole: slices.Concat([]string{"bidder"}, withIDs("bidder", "vendor", "company", "firm", "contractor", "supplier", "tenderer"),
		strings.Fields("biddername vendorname companyname firmname contractorname suppliername tenderername")),
	bidRole: strings.Fields(`bid bidamount bidamt bidprice bidvalue bidtotal totalbid totalbidamount actualbid amountbid
		basebid amount price offer offeramount offerprice tenderprice tenderamount quote total totalamount totalprice`),
	typeRole: strings.Fields("type biddertype firmtype vendortype companytype contractortype suppliertype biddergroup bidderclass"),
	reserveRole: strings.Fields(`reserve reserveprice reservationprice ceiling ceilingprice priceceiling maxprice
		maximumprice`),
	estimateRole: strings.Fields(`estimate engineersestimate engineerestimate engineeringestimate engest engestimate engrest
		costestimate estimatedcost estimatedvalue estimatedprice estimateamount stateestimate`),
	winnerRole:      strings.Fields("winner won win iswinner awarded winningbidder"),
	itemRole:        slices.Concat([]string{"item"}, withIDs("item", "payitem", "biditem")),
	quantityRole:    strings.Fields("quantity qty itemquantity bidquantity estimatedquantity estqty planquantity"),
	unitPriceRole:   strings.Fields("unit-price unitprice unitbid bidunitprice unitbidprice priceperunit unitrate"),
	extensionRole:   strings.Fields("extension extamount extamt extendedamount extendedprice extprice extended linetotal lineamount itemtotal itemamount"),
	rankRole:        strings.Fields("rank vendrank vendorrank bidrank bidderrank ranking"),
	lineRole:        slices.Concat([]string{"line"}, withIDs("line", "ln", "lineitem")),
	sectionRole:     withIDs("section"),
	descriptionRole: strings.Fields("description itemdescription itemdesc itemname itemdescriptionsupplementaldescription"),
	unitRole:        strings.Fields("unit units uom unitofmeasure measurementunit itemunit unitcode"),
	nameRole: strings.Fields(`bidder-name biddername vendorname companyname firmname contractorname suppliername
		tenderername namecompetitors competitorname`),
	alternateRole: {"alternate"},
	totalRole: strings.Fields(`stated-total bidtotal totalbid totalbidamount bidtotalamount biddertotal vendortotal
		grandtotal totalamountbid`),
	statusRole:   strings.Fields("bid-status status bidderstatus offerstatus responsiveness responsive withdrawn disqualified"),
	currencyRole: strings.Fields("bid-currency currency currencycode ccy"),
	dateRole:     strings.Fields("letting-date letdate biddate letting opened dateopened opendate auctiondate tenderdate saledate"),
	lotRole:      withIDs("lot"),
}

// amountNames stand for an item's amount, in a table of items that has no extension.
var amountNames = strings.Fields("amount bidamount total totalprice totalamount")

func withIDs(nouns ...string) (names []string) {
	for _, noun := range nouns {
		for _, suffix := range []string{"", "id", "no", "nr", "num", "number", "code"} {
			names = append(names, noun+suffix)
		}
	}
	return names
}

func (r role) String() string { return roleNames[r][0] }

func (r role) numeric() bool {
	return r == bidRole || r == reserveRole || r == estimateRole || r == quantityRole || r == unitPriceRole
}

// setting is the role's flag, or nil if it has none.
func (o *Options) setting(r role) *string {
	return [roleCount]*string{
		auctionRole: &o.Auction, bidderRole: &o.Bidder, bidRole: &o.Bid, typeRole: &o.Type, reserveRole: &o.Reserve,
		estimateRole: &o.Estimate, winnerRole: &o.Winner, itemRole: &o.Item, quantityRole: &o.Quantity,
		unitPriceRole: &o.UnitPrice, totalRole: &o.StatedTotal, statusRole: &o.BidStatus, currencyRole: &o.BidCurrency,
		dateRole: &o.LettingDate, lotRole: &o.Lot,
	}[r]
}

// given is the column that the user named for the role, if any.
func (o *Options) given(r role) string {
	if setting := o.setting(r); setting != nil {
		return *setting
	}
	return ""
}

// foldHeader also drops a unit in brackets, as in "Bid (USD)".
func foldHeader(name string) string {
	if open := strings.LastIndexAny(name, "(["); open > 0 && strings.ContainsAny(name[len(name)-1:], ")]") {
		name = name[:open]
	}
	return table.Fold(name)
}
