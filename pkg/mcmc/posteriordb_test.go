package mcmc

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/lowbid-project/lowbid/internal/testkit/check"
	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
)

type posteriorData struct {
	Y, Sigma []float64
	Sigma1   float64
	KidScore []float64 `json:"kid_score"`
	MomIQ    []float64 `json:"mom_iq"`
}

func logNormal(x, mean, sd float64) float64 { return -(x-mean)*(x-mean)/(2*sd*sd) - math.Log(sd) }

// logHalfCauchy is the density of log x, where x is half-Cauchy.
func logHalfCauchy(logX, scale float64) float64 {
	return logX - math.Log1p(math.Exp(2*logX)/(scale*scale))
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func eightSchools(data posteriorData) *testModel {
	model := oneBlock(make([]float64, 10), differenced(func(x []float64) float64 {
		sum := logNormal(x[8], 0, 5) + logHalfCauchy(x[9], 5)
		for j, y := range data.Y {
			sum += logNormal(x[j], 0, 1) + logNormal(y, x[8]+math.Exp(x[9])*x[j], data.Sigma[j])
		}
		return sum
	}))
	model.names = strings.Fields("theta[1] theta[2] theta[3] theta[4] theta[5] theta[6] theta[7] theta[8] mu tau")
	model.quantities = func(x, out []float64) {
		out[9] = math.Exp(x[9])
		for j := range 8 {
			out[j] = x[8] + out[9]*x[j]
		}
	}
	return model
}

func kidScore(data posteriorData) *testModel {
	model := oneBlock(make([]float64, 3), differenced(func(x []float64) float64 {
		squares := 0.0
		for i, score := range data.KidScore {
			residual := score - x[0] - x[1]*data.MomIQ[i]
			squares += residual * residual
		}
		return logHalfCauchy(x[2], 2.5) - squares/2*math.Exp(-2*x[2]) - float64(len(data.KidScore))*x[2]
	}))
	model.names = []string{"beta[1]", "beta[2]", "sigma"}
	model.quantities = func(x, out []float64) { out[2] = math.Exp(x[2]) }
	return model
}

func arma(data posteriorData) *testModel {
	model := oneBlock(make([]float64, 4), differenced(func(x []float64) float64 {
		mu, phi, theta := x[0], x[1], x[2]
		squares, previous, residual := 0.0, mu, 0.0
		for _, y := range data.Y {
			residual, previous = y-mu-phi*previous-theta*residual, y
			squares += residual * residual
		}
		return logNormal(mu, 0, 10) + logNormal(phi, 0, 2) + logNormal(theta, 0, 2) + logHalfCauchy(x[3], 2.5) -
			squares/2*math.Exp(-2*x[3]) - float64(len(data.Y))*x[3]
	}))
	model.names = []string{"mu", "phi", "theta", "sigma"}
	model.quantities = func(x, out []float64) { out[3] = math.Exp(x[3]) }
	return model
}

func garch(data posteriorData) *testModel {
	model := oneBlock(make([]float64, 4), differenced(func(x []float64) float64 {
		mu, alpha0, alpha1, share := x[0], math.Exp(x[1]), logistic(x[2]), logistic(x[3])
		sum := x[1] + math.Log(alpha1*(1-alpha1)*(1-alpha1)*share*(1-share))
		variance := data.Sigma1 * data.Sigma1
		for _, y := range data.Y {
			sum += logNormal(y, mu, math.Sqrt(variance))
			variance = alpha0 + alpha1*(y-mu)*(y-mu) + share*(1-alpha1)*variance
		}
		return sum
	}))
	model.names = []string{"mu", "alpha0", "alpha1", "beta1"}
	model.quantities = func(x, out []float64) {
		out[1], out[2], out[3] = math.Exp(x[1]), logistic(x[2]), logistic(x[3])*(1-logistic(x[2]))
	}
	return model
}

func TestReferencePosteriors(t *testing.T) {
	for name, build := range map[string]func(posteriorData) *testModel{
		"eight_schools-eight_schools_noncentered": eightSchools, "kidiq-kidscore_momiq": kidScore,
		"arma-arma11": arma, "garch-garch11": garch,
	} {
		t.Run(name, func(t *testing.T) {
			data, reference := readPosterior(t, filepath.Join("../../../shared/data/posteriordb", name))
			for _, sampler := range everySampler {
				t.Run(sampler, func(t *testing.T) {
					model := build(data)
					long := requireConverged(t, model, Settings{Seed: 1, Sampler: sampler, Draws: 2000})
					if requireReference(t, long, reference); sampler == Population {
						check.Absolute(t, "log evidence", long.Evidence.Log, evidenceByImportance(model, long), 0.2)
					}
					// Runs to convergence show false alarms, and together any bias of stopping so soon.
					pooled := &Result{Names: long.Names}
					for seed := range *seeds {
						short := requireConverged(t, model, Settings{Seed: uint64(seed + 2), Sampler: sampler})
						pooled.Chains = append(pooled.Chains, short.Thin(400))
					}
					if *seeds > 0 {
						requireReference(t, pooled, reference)
					}
				})
			}
		})
	}
}

func requireConverged(t *testing.T, model *testModel, settings Settings) *Result {
	t.Helper()
	result := sampleOn(t, &tasktest.Host{}, model, settings)
	if !result.Converged() || result.Audit.Regions != 1 {
		t.Fatalf("seed %d: %+v, %+v", settings.Seed, Worst(result.Summaries()), result.Audit)
	}
	return result
}

func requireReference(t *testing.T, result *Result, reference [][]string) {
	t.Helper()
	if len(reference) != len(result.Names) {
		t.Error("not every quantity has a reference")
	}
	for _, row := range reference {
		mean, _ := strconv.ParseFloat(row[1], 64)
		deviation, _ := strconv.ParseFloat(row[2], 64)
		checkMoments(t, result, slices.Index(result.Names, row[0]), mean, deviation, 10000)
	}
}

// evidenceByImportance uses many draws from a Student's t with 4 degrees of freedom, fitted to the result.
func evidenceByImportance(model *testModel, result *Result) float64 {
	const count, freedom = 20000, 4
	positions := mapped(result.Thin(math.MaxInt), func(d Draw) []float64 { return d.Position })
	metric, _ := shrunkCovariance(positions, slices.Clone, 0).cholesky()
	fitted, d := region{Centre: centroid(positions), Metric: metric}, float64(len(metric))
	top, _ := math.Lgamma((freedom + d) / 2)
	constant := top - d/2*math.Log(freedom*math.Pi) - fitted.logVolume() // Γ(freedom/2) is 1
	block, _ := model.block(0, nil)
	random, weights := rand.New(rand.NewPCG(1, 1)), make([]float64, count)
	for i := range weights {
		chiSquared := 2 * (random.ExpFloat64() + random.ExpFloat64())
		x := fitted.at(scaled(math.Sqrt(freedom/chiSquared), standardNormal(random, len(metric))))
		weights[i] = evaluateTerm(block, x, nil).LogDensity - constant + (freedom+d)/2*math.Log1p(fitted.squaredDistance(x)/freedom)
	}
	return logSum(weights) - math.Log(count)
}

func readPosterior(t *testing.T, folder string) (data posteriorData, reference [][]string) {
	text, err := os.ReadFile(filepath.Join(folder, "data.json"))
	if os.IsNotExist(err) {
		t.Skipf("%s is absent", folder)
	}
	if err := json.Unmarshal(text, &data); err != nil {
		t.Fatal(err)
	}
	text, _ = os.ReadFile(filepath.Join(folder, "summary_from_reference_draws.csv"))
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("no reference: %v", err)
	}
	return data, rows[1:]
}
