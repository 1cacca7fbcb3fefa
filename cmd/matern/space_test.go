package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

const (
	fewSites = "day,lat,lon,h,v,kind\n2024-01-01,10,179,0,1.5,a\n2024-01-03,11,-179,2,0.2,b\n2024-01-04,12.5,178,1,-0.7,a\n" +
		"2024-01-09,9,-178.5,4,0.9,b\n2024-01-10,10.5,180,3,0.1,a\n"
	onGlobe     = " --value v --coords lon,lat --lonlat"
	exponential = " --fix sigma=1.2,nu=0.5,noise=0.3,"
)

// At ν = ½ the correlation is exp(−2h/range), so each geometry has a short oracle.
func TestEachGeometryHasItsLikelihood(t *testing.T) {
	day, lat, lon := []float64{1, 3, 4, 9, 10}, []float64{10, 11, 12.5, 9, 10.5}, []float64{179, -179, 178, -178.5, 180}
	h, v := []float64{0, 2, 1, 4, 3}, []float64{1.5, 0.2, -0.7, 0.9, 0.1}
	chord := func(i, j int) float64 {
		const radian = math.Pi / 180
		a, b := math.Sin((lat[i]-lat[j])*radian/2), math.Sin((lon[i]-lon[j])*radian/2)
		return 2 * 6371 * math.Sqrt(a*a+math.Cos(lat[i]*radian)*math.Cos(lat[j]*radian)*b*b)
	}
	for flags, scaled := range map[string]func(i, j int) float64{
		"range=3 --coords lat,h":                     func(i, j int) float64 { return math.Hypot(lat[i]-lat[j], h[i]-h[j]) / 3 },
		"range=3 --coords lat,h --solver neighbours": func(i, j int) float64 { return math.Hypot(lat[i]-lat[j], h[i]-h[j]) / 3 },
		"range=500 --coords lon,lat --lonlat":        func(i, j int) float64 { return chord(i, j) / 500 },
		"range=500,range_time=1w --coords lon,lat --lonlat --time day": func(i, j int) float64 {
			return math.Hypot(chord(i, j)/500, (day[i]-day[j])/7)
		},
		"range=5,length_scale2=1,angle=-0.4 --coords lat,h --anisotropy": func(i, j int) float64 {
			x, y, sin, cos := lat[i]-lat[j], h[i]-h[j], math.Sin(-0.4), math.Cos(-0.4)
			return math.Hypot((x*cos+y*sin)/5, (y*cos-x*sin)/2)
		},
		"range=5,range2=2,range3=900 --coords lat,h,lon --anisotropy": func(i, j int) float64 {
			return math.Hypot(math.Hypot((lat[i]-lat[j])/5, (h[i]-h[j])/2), (lon[i]-lon[j])/900)
		},
	} {
		covariance := mat.NewSymDense(len(v), nil)
		for i := range v {
			for j := range i {
				covariance.SetSym(i, j, 1.44*math.Exp(-2*scaled(i, j)))
			}
			covariance.SetSym(i, i, 1.44+0.09)
		}
		normal, _ := distmv.NewNormal(make([]float64, len(v)), covariance, nil)
		near(t, flags, succeedJSON(t, fewSites, "loglik - --value v --mean zero"+exponential+flags).LogLik, normal.LogProb(v), 1e-6)
	}
}

func TestMapsRunFromTheNorthWest(t *testing.T) {
	got := succeedCSV(t, fewSites, "predict - --grid 3x2"+onGlobe+exponential+"range=500")
	if !slices.Equal(got[0][:3], []string{"lon", "lat", "mean"}) || !slices.Equal(got.numbers("lon"), []float64{178, 179.75, 181.5, 178, 179.75, 181.5}) ||
		!slices.Equal(got.numbers("lat"), []float64{12.5, 12.5, 12.5, 9, 9, 9}) {
		t.Errorf("the grid is %v", got)
	}
	if _, err := exec.LookPath("gdalinfo"); err != nil {
		t.Skip("GDAL is not installed")
	}
	t.Chdir(t.TempDir())
	writeText("mean.xyz", succeed(t, fewSites, "predict - --grid 40x30 --columns mean"+onGlobe+exponential+"range=500").stdout)
	if info, err := exec.CommandContext(t.Context(), "gdalinfo", "mean.xyz").CombinedOutput(); err != nil || !strings.Contains(string(info), "Size is 40, 30") {
		t.Errorf("%v: %s", err, info)
	}
}

func TestEachCellIsUnderItsHeading(t *testing.T) {
	const line = "predict - --grid 2x1 --at 2024-01-02 --time day --group kind" + onGlobe + exponential + "range=500,range_time=3d"
	all, some := succeedCSV(t, fewSites, line), succeedCSV(t, fewSites, line+" --columns sd,mean")
	if strings.Join(some[0], " ") != "lon lat time group sd mean" || strings.Join(some[1][:4], " ") != "178 10.75 2024-01-02 a" ||
		!slices.Equal(some.numbers("sd"), all.numbers("sd")) || !slices.Equal(some.numbers("mean"), all.numbers("mean")) {
		t.Errorf("the columns are %v, of %v", some, all)
	}
	if out := runArgs(t.Context(), fewSites, strings.Fields(line+" --columns link_mean")); out.status != 2 || !strings.Contains(out.stderr, "obs_upper") {
		t.Errorf("a column that is absent gave %+v", out)
	}
}

func TestSavedFitsPredictInSpace(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText("at.csv", "note,H,KIND,LON,LAT,day\nx,1,b,181,10,2024-01-05\ny,2,a,-179,10,2024-01-06\n")
	for model, where := range map[string]string{
		"range=500 --covariate h --factor kind":            "--at-file at.csv --terms",
		"range=500 --group kind --neighbours 2":            "--grid 2x2",
		"range=500,range_time=3d --time day":               "--grid 2x2 --at 2024-01-02,2024-02-01",
		"range=500,range_time=2d --time day":               "--grid 2x2x3",
		"range=500,range_time=3d --time day --random kind": "--at-file at.csv",
		"range=500 --method inla --random kind":            "--grid 1x1",
	} {
		fix := strings.Replace(exponential, "sigma", "field.sigma", 1)
		first := succeed(t, fewSites, "predict - --save fit.json "+where+onGlobe+fix+model).stdout
		if again := succeed(t, "", "predict --load fit.json "+where).stdout; again != first || !strings.HasPrefix(first, "lon,lat,") {
			t.Errorf("%s: predicted\n%s\nand then\n%s", model, first, again)
		}
	}
}

func TestUpdateInSpaceEqualsAFitOfAllTheSites(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText("all.csv", fewSites)
	splitFile("all.csv", 4)
	for _, flags := range []string{"range=500 --covariate h", "range=500,range_time=3d --time day"} {
		flags = onGlobe + exponential + flags
		succeed(t, "", "fit old.csv --save old.json"+flags)
		checkSameFit(t, "update new.csv --load old.json --save both.json", "loglik all.csv"+flags, 1e-8)
		checkSameFit(t, "update all.csv --load old.json --save both.json --refit", "loglik all.csv"+flags, 1e-8)
		if out := succeed(t, "", "update new.csv --load both.json --save both.json"); !strings.Contains(out.stdout, " 0 new") || !strings.Contains(out.stdout, "km") {
			t.Errorf("the same sites again gave\n%s", out.stdout)
		}
	}
}

func TestCyclesInSpaceFollowTheTime(t *testing.T) {
	text := "x,y,t,v,s,c\n"
	for i := range 20 {
		time := 0.7 * float64(i)
		sin, cos := math.Sincos(2 * math.Pi * time / 5)
		text += fmt.Sprintln(i%3, ",", i%7, ",", time, ",", 2*sin+math.Cos(float64(i*i)), ",", sin, ",", cos)
	}
	const line = "loglik - --coords x,y --time t --value v" + exponential + "range=2,range_time=1 "
	got, want := succeedJSON(t, text, line+"--period 5 --harmonics 1"), succeedJSON(t, text, line+"--covariate s --covariate c")
	near(t, "the log-likelihood", got.LogLik, want.LogLik, 1e-9)
	near(t, "the sine", got.Coefficients["period5.sin1"].Estimate, want.Coefficients["s"].Estimate, 1e-9)
}

func TestSimulatedSitesGiveBackTheirParameters(t *testing.T) {
	t.Chdir(t.TempDir())
	data := succeed(t, "", "simulate --dim 2 --fix sigma=1,range=2,nu=1,noise=0.1 --n 250 --span 10 --irregular").stdout
	e := succeedJSON(t, data, "fit - --coords x,y --fix nu=1 --report page.html").Distances["range"]
	near(t, "the range", e.Estimate, 2, 3**e.SD)
	if page := string(must(os.ReadFile("page.html"))); strings.Contains(page, "left out") {
		t.Error("the page leaves a picture out")
	}
	cube := succeedCSV(t, "", "simulate --dim 3 --fix sigma=1,range=2,nu=1 --n 8 --span 4")
	if !slices.Equal(cube.numbers("z"), []float64{0, 0, 0, 0, 4, 4, 4, 4}) {
		t.Errorf("the cube is %v", cube)
	}
}

func TestFaultsInSpaceAreNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	writeText("at.csv", "lon,lat\n1,2\n\n3,-95\n")
	for _, c := range []struct {
		status           int
		line, data, want string
	}{
		{1, "fit -" + onGlobe, strings.Replace(fewSites, "12.5", "92.5", 1), "line 4: the latitude is 92.5"},
		{1, "fit -" + onGlobe, strings.Replace(fewSites, "12.5", "", 1), `line 4, column 2 ("lat"): the coordinate is missing`},
		{1, "predict - --at-file at.csv" + onGlobe, fewSites, "at.csv: line 4: the latitude is -95"},
		{2, "fit - --neighbours 501" + onGlobe, "", "limit of 500"},
		{2, "fit - --neighbours 5 --solver dense" + onGlobe, "", "exact"},
		{2, "fit - --value v --coords lat,lon --lonlat", fewSites, "--coords lon,lat"},
		{2, "fit - --coords x", "", "two or three"},
		{2, "fit - --lonlat", "", "--coords"},
		{2, "fit - --anisotropy" + onGlobe, "", "plane"},
		{2, "fit - --auto" + onGlobe, "", "--auto"},
		{2, "fit - --period 1y" + onGlobe, "", "needs --time"},
		{2, "fit - --field walk" + onGlobe, "", "time alone"},
		{2, "fit - --time day --fix range=2d" + onGlobe, "", "--fix range"},
		{2, "backtest - --horizon 2" + onGlobe, "", "--at-file"},
		{2, "predict - --ahead 2" + onGlobe, fewSites, "--ahead"},
		{2, "predict - --grid 20" + onGlobe, fewSites, "400x300"},
		{2, "predict - --grid 2x2 --time day" + onGlobe, fewSites, "--at"},
		{2, "predict - --grid 9999999x9999999x9999999" + onGlobe, "", "limit"},
		{2, "predict - --grid 2x2", smallFile, "--coords"},
		{2, "simulate --dim 4 --n 5 --span 1", "", "--dim"},
	} {
		if out := runArgs(t.Context(), c.data, strings.Fields(c.line)); out.status != c.status || !strings.Contains(out.stderr, c.want) {
			t.Errorf("matern %s: status %d, %q; want %d, %q", c.line, out.status, out.stderr, c.status, c.want)
		}
	}
}

func TestAnAngleMayBeBoundedAtZero(t *testing.T) {
	data := succeed(t, "", "simulate --dim 2 --anisotropy --fix sigma=1,range=8,range2=2,angle=-0.4,nu=0.5 --n 60 --span 10 --irregular").stdout
	const line = "fit - --coords x,y --anisotropy --fix sigma=1,range=8,range2=2,nu=0.5,noise=0.01 --bounds angle=0:1"
	near(t, "the angle", succeedJSON(t, data, line).Params["angle"].Estimate, 0.5, 0.5+1e-9)
}
