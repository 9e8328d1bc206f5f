package cli

import "testing"

func TestCalibrationPassesARightTruthAndCatchesAWrongOne(t *testing.T) {
	enterToyFolder(t)
	const toyCalibration = "calibrate spec.toml --auctions 30 --datasets 60 --chains 1 --warmup 40 --draws 150 "
	out := expectToy(t, 0, toyCalibration+"--out fixed --workers 1 --json")
	requireText(t, out.stdout, "these show too little coverage: sigma.")
	requireText(t, out.stderr, "60 of the 60 fits did not converge")
	requireText(t, expectToy(t, 0, toyCalibration+"--out prior --from-prior --json").stdout, "these show uneven ranks: sigma.")
	requireText(t, fileText(t, "prior/report.html"), "Where the truth falls")

	expectToy(t, 4, "fit fixed/study.toml --out again --max-time 1ms")
	if expectToy(t, 0, "resume again --workers 3"); fileText(t, "again/trials.csv") != fileText(t, "fixed/trials.csv") {
		t.Error("the trials differ after a stop")
	}
}

func TestModelsKnowTheirTruth(t *testing.T) {
	t.Chdir(t.TempDir())
	putFile(t, "quick.toml", "model = 'nonparametric'\nreserve = 18"+twoTypeSpec)
	requireText(t, expectLowbid(t, 0, "calibrate quick.toml --datasets 12 --auctions 400 --bootstrap 100 --out a").stdout,
		"coverage of rent_mean[b]", "No quantity shows too little coverage")
	requireText(t, expectLowbid(t, 2, "calibrate quick.toml --from-prior --out b").stderr, "no prior")

	putFile(t, "bayes.toml", "model = 'first-price'"+twoTypeSpec)
	expectLowbid(t, 0, "calibrate bayes.toml --from-prior --outliers 0 --terms 1 --datasets 2 --auctions 20 --chains 1 --warmup 20 --draws 20 --out b")
	requireText(t, fileText(t, "b/calibration.csv"), "\nrisk_aversion[a],2,", "\ncost_mean[b],2,", "\nsigma_u,2,")
}
