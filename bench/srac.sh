# The time to solve one I2-T, with its look-up in the database.
step "srac"
new_site postgres
runs=1 HIP_TEST_POSTGRES=$postgres_url go_bench ./internal/portal/exchange SRACSolve -test.benchtime 3s
for engine in postgres sqlite; do
	report "srac, one solve among 1 M, $engine" "$(figure "SRACSolve/$engine/1000000" ns/op)" ns \
		"among 100,000" "$(figure "SRACSolve/$engine/100000" ns/op)" '<=' 1.3
done
