package web

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/google/go-cmp/cmp"
)

var spec = sync.OnceValue(func() *openapi3.T { return must(openapi3.NewLoader().LoadFromData(openAPI)) })

// checkAgainstSpec fails the test if an answer breaks its schema or has a field that the schema lacks.
func checkAgainstSpec(a answer, method, route string) {
	a.t.Helper()
	response := spec().Components.Responses["Error"]
	if a.status < 400 {
		response = spec().Paths.Value("/" + route).GetOperation(method).Responses.Status(a.status)
	}
	var body any
	if response == nil || a.header.Get("Content-Type") != "application/json" || json.Unmarshal(a.body, &body) != nil {
		a.t.Fatalf("%s: undocumented answer: %d %.300s", a.what, a.status, a.body)
	}
	schema := response.Value.Content.Get("application/json").Schema.Value
	if err := schema.VisitJSON(body, openapi3.EnableFormatValidation()); err != nil {
		a.t.Errorf("%s: %v", a.what, err)
	}
	if extra := undocumented(body, schema); len(extra) > 0 {
		a.t.Errorf("%s: undocumented fields %v", a.what, extra)
	}
}

// undocumented does the work of additionalProperties, which cannot see across allOf.
func undocumented(value any, schema *openapi3.Schema) (fields []string) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			fields = append(fields, undocumented(item, schema.Items.Value)...)
		}
	case map[string]any:
		known := properties(schema)
		for name, member := range value {
			if known[name] == nil {
				fields = append(fields, name)
			} else {
				fields = append(fields, undocumented(member, known[name].Value)...)
			}
		}
	}
	return fields
}

func properties(schema *openapi3.Schema) openapi3.Schemas {
	all := openapi3.Schemas{}
	maps.Copy(all, schema.Properties)
	for _, part := range schema.AllOf {
		maps.Copy(all, properties(part.Value))
	}
	return all
}

func TestSpecIsValidAndServedWithoutAToken(t *testing.T) {
	if err := spec().Validate(t.Context()); err != nil {
		t.Error(err)
	}
	response := must(http.Get(newFixture(t, testToken).url + apiRoot + "openapi.yaml"))
	defer response.Body.Close()
	if !bytes.Equal(must(io.ReadAll(response.Body)), openAPI) {
		t.Errorf("status %d and not the OpenAPI file", response.StatusCode)
	}
}

func TestSpecListsEveryOperationAndParameter(t *testing.T) {
	served := map[string][]string{"GET /openapi.yaml": nil}
	for route, methods := range new(server).routes() {
		for method, op := range methods {
			served[method+" /"+route] = slices.Sorted(slices.Values(op.parameters))
		}
	}
	documented := map[string][]string{}
	for path, item := range spec().Paths.Map() {
		for method, op := range item.Operations() {
			var parameters []string
			for _, p := range slices.Concat(item.Parameters, op.Parameters) {
				parameters = append(parameters, p.Value.Name)
			}
			documented[method+" "+path] = slices.Sorted(slices.Values(parameters))
		}
	}
	if diff := cmp.Diff(served, documented); diff != "" {
		t.Errorf("-served +documented:\n%s", diff)
	}
}
