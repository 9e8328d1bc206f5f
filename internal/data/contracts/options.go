package contracts

import (
	"errors"
	"fmt"
	"strconv"
	"time"
)

const (
	all  = "all"
	none = "none"
)

// Options are the user's settings for reading. The tags serve flags and study files.
type Options struct {
	Columns map[string]string `toml:"column" help:"ROLE=COLUMN, for a column of contracts or transactions that has no usual name (repeatable)"`

	Project []string `toml:"covariate" help:"project attribute, which shifts costs: a column of 0 and 1, a condition such as 'base_days>90', or none (repeatable)"`
	Agency  []string `toml:"agency-covariate" help:"agency attribute, which shifts the cost of soliciting but not sellers' costs (repeatable)"`
	Market  []string `toml:"market-covariate" help:"measure of potential competition, which shifts neither (repeatable)"`
	Where   []string `toml:"where" help:"keep the contracts whose row, or base award, meets a condition (repeatable)"`

	MaxOffers int `toml:"max-offers" help:"leave out contracts with more offers than this"`
	Rules

	Sheet     string   `toml:"sheet" help:"name or number of the workbook's sheet, or '*' for all"`
	Encoding  string   `toml:"encoding" help:"name of the encoding of text that is not Unicode, such as windows-1252"`
	Delimiter string   `toml:"delimiter" help:"character between cells, or tab"`
	Decimal   string   `toml:"decimal" help:"decimal mark: point or comma"`
	Missing   []string `toml:"missing" help:"text that stands for a missing value (repeatable)"`
	Dates     string   `toml:"dates" choices:"auto,month-first,day-first" help:"order of a date such as 01/02/2020"`
}

// Rules choose the sample from a download. A table of contracts is a sample already.
type Rules struct {
	ProductCodes     []string           `toml:"product-code" help:"downloads: start of a product or service code to keep, or all (repeatable)"`
	AwardTypes       []string           `toml:"award-type" help:"downloads: A (BPA call), B (purchase order), C (delivery order), D (definitive contract) or all (repeatable)"`
	Procedures       []string           `toml:"procedure" help:"downloads: code of a solicitation procedure to keep, or all (repeatable)"`
	MinPrice         float64            `toml:"min-price" help:"downloads: lowest base price, in money of the day"`
	MaxPrice         float64            `toml:"max-price" help:"downloads: the price with all options must be below this; 0 for no limit"`
	MinDays          int                `toml:"min-days" help:"downloads: shortest base duration"`
	MaxDays          int                `toml:"max-days" help:"downloads: longest base duration; 0 for no limit"`
	EndedBy          string             `toml:"ended-by" help:"downloads: date by which a contract must have ended, or none (default: the last action in the data)"`
	KeepForeign      bool               `toml:"keep-foreign" help:"downloads: keep contracts performed outside the United States"`
	KeepInconsistent bool               `toml:"keep-inconsistent" help:"downloads: keep contracts that grew past 3 times their maximal price or ran 20 times their duration late"`
	KeepRestricted   bool               `toml:"keep-restricted" help:"downloads: keep set-asides, and contracts that the law exempts from competition"`
	PriceIndex       map[string]float64 `toml:"price-index" help:"downloads: YEAR=LEVEL; amounts signed in that calendar year are divided by it (repeatable)"`
}

// Defaults are the sample rules of the paper's section 2.1.
func Defaults() Options {
	return Options{MaxOffers: 100, Dates: "auto", Rules: Rules{
		ProductCodes: []string{"58", "70", "D3"}, AwardTypes: []string{"B", "D"}, Procedures: []string{"NP", "SSS"},
		MinPrice: 150_000, MaxPrice: 1_000_000, MinDays: 30, MaxDays: 400,
	}}
}

func (o *Options) validate() error {
	if o.MaxOffers < 1 || o.MaxOffers > 1000 {
		return fmt.Errorf("--max-offers is %d; give a number from 1 to 1000", o.MaxOffers)
	}
	if !(o.MinPrice >= 0 && o.MaxPrice >= 0) || o.MinDays < 0 || o.MaxDays < 0 {
		return errors.New("--min-price, --max-price, --min-days and --max-days cannot be negative; give 0 for no limit")
	}
	if _, err := time.Parse(time.DateOnly, o.EndedBy); err != nil && o.EndedBy != "" && o.EndedBy != none {
		return fmt.Errorf("--ended-by %s: give a date such as 2017-09-30, or none", o.EndedBy)
	}
	for year, level := range o.PriceIndex {
		if _, err := strconv.Atoi(year); err != nil || !(level > 0) {
			return errors.New("--price-index takes a year and a positive level, such as 2015=1.087")
		}
	}
	return nil
}
