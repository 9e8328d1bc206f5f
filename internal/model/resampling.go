package model

import "github.com/lowbid-project/lowbid/pkg/bootstrap"

// BootstrapDoubter is a Session that can mark its latest bootstrap as unreliable.
type BootstrapDoubter interface {
	// DoubtBootstrap takes reasons as clauses in lower case. With none it does nothing.
	DoubtBootstrap(reasons []string)
}

// RestsOn marks the latest bootstrap as unreliable if its resamples may lose one
// of the needs. Call it after Session.Bootstrap and before Session.WriteEstimates.
func RestsOn(session Session, design bootstrap.Design, needs ...bootstrap.Need) {
	doubter, ok := session.(BootstrapDoubter)
	// Session.Bootstrap has refused a design that is not valid.
	if resampler, err := bootstrap.NewResampler(design, 0); ok && err == nil {
		doubter.DoubtBootstrap(resampler.Unmet(needs...))
	}
}
