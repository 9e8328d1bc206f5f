package table

import (
	"strings"
	"unicode"
)

var currencyCodes = map[string]string{
	"€": "EUR", "EURO": "EUR", "£": "GBP", "US$": "USD", "R$": "BRL", "C$": "CAD", "CA$": "CAD", "A$": "AUD",
	"AU$": "AUD",
	"NZ$": "NZD", "HK$": "HKD", "円": "JPY", "元": "CNY", "₽": "RUB", "РУБ": "RUB", "Р": "RUB", "₴": "UAH", "ГРН": "UAH",
	"ZŁ": "PLN", "KČ": "CZK", "FT": "HUF", "FR": "CHF", "₹": "INR", "₩": "KRW", "₺": "TRY",
}

// sharedSigns are those that several currencies use.
var sharedSigns = map[string]string{
	"$": "USD CAD AUD NZD HKD SGD MXN CLP COP ARS TWD UYU", "¥": "JPY CNY", "KR": "SEK NOK DKK ISK",
	"RS": "INR PKR LKR NPR",
}

// Currency returns the currency that a cell names, alone or beside a number: its
// ISO code, a sign that several share, or "".
func (c *Column) Currency(row int) string {
	text := c.Text(row)
	switch n := len(text); {
	case n == 0 || isDigit(text[0]) && isDigit(text[n-1]):
		return ""
	case text[0] == '$' && isDigit(text[n-1]):
		return "$"
	case c.Missing(row):
		return ""
	}
	unit := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.Is(unicode.Sc, r) {
			return unicode.ToUpper(r)
		}
		return -1
	}, Narrow(text))
	if code, known := currencyCodes[unit]; known {
		return code
	}
	if unit == "E" { // of an exponent
		return ""
	}
	return unit
}

// SameCurrency reports whether two results of Currency may be one currency.
func SameCurrency(a, b string) bool {
	covers := func(sign, code string) bool { return len(code) == 3 && strings.Contains(sharedSigns[sign], code) }
	return a == b || a == "" || b == "" || covers(a, b) || covers(b, a)
}
