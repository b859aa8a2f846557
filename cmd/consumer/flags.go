package main

import "reflect"

// settingFlags offers the input and detection settings as flags. They stay
// text, so that a flag and its variable pass through the same validation.
// Embed it with the tag `embed:""` and pass it to environment.load.
type settingFlags struct {
	ScoreField    *string `setting:"SCORE_FIELD" help:"${SCORE_FIELD}" placeholder:"FIELD" group:"Input"`
	KeyFields     *string `setting:"KEY_FIELDS" help:"${KEY_FIELDS}" placeholder:"A,B" group:"Input"`
	DecimalMark   *string `setting:"DECIMAL_MARK" help:"${DECIMAL_MARK}" placeholder:"MARK" group:"Input"`
	Method        *string `setting:"METHOD" help:"${METHOD}" placeholder:"NAME" group:"Detection"`
	Alpha         *string `setting:"ALPHA" help:"${ALPHA}" placeholder:"P" group:"Detection"`
	Delta         *string `setting:"DELTA" help:"${DELTA}" placeholder:"P" group:"Detection"`
	Tolerance     *string `setting:"TOLERANCE" help:"${TOLERANCE}" placeholder:"X" group:"Detection"`
	Dependence    *string `setting:"DEPENDENCE" help:"${DEPENDENCE}" placeholder:"X" group:"Detection"`
	Clip          *string `setting:"CLIP" help:"${CLIP}" placeholder:"X" group:"Detection"`
	Smoothing     *string `setting:"SMOOTHING" help:"${SMOOTHING}" placeholder:"X" group:"Detection"`
	Warmup        *string `setting:"WARMUP" help:"${WARMUP}" placeholder:"N" group:"Detection"`
	Band          *string `setting:"BAND" help:"${BAND}" placeholder:"NAME" group:"Detection"`
	ReferenceFile *string `setting:"REFERENCE_FILE" help:"${REFERENCE_FILE}" placeholder:"FILE" group:"Detection"`
	ReferenceSize *string `setting:"REFERENCE_SIZE" help:"${REFERENCE_SIZE}" placeholder:"N" group:"Detection"`
	AfterAlarm    *string `setting:"AFTER_ALARM" help:"${AFTER_ALARM}" placeholder:"RULE" group:"Detection"`
}

// given returns the flags on the command line, by setting name.
func (f *settingFlags) given() map[string]string {
	if f == nil {
		return nil
	}
	given := map[string]string{}
	for field, value := range reflect.ValueOf(*f).Fields() {
		if !value.IsNil() {
			given[field.Tag.Get("setting")] = value.Elem().String()
		}
	}
	return given
}
