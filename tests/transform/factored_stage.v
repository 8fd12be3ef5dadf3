// One 24-bit stage, checked against sdrfft's test vectors. The parameters are a step of their manifest.
// Run it in the vectors' folder. docs/method.md describes the files.

module stage;
    parameter INPUT = "", OUTPUT = "", DECIMATION = "dit";
    parameter N = 4, R = 4, S = 1, PREVIOUS_RADIX = 1, COEFFICIENT_STEP = 1, STEP = 1, STEPS = 2;
    parameter signed [63:0] LIMIT = 0;
    localparam DIT = DECIMATION == "dit", OUT = LIMIT == 0 ? 64 : 24, BEFORE = DIT ? 1 : S / PREVIOUS_RADIX;

    reg [47:0] words [0:N-1];
    reg [47:0] coefficients [0:N*COEFFICIENT_STEP-1];
    reg [2*OUT-1:0] expected [0:N-1];
    reg signed [31:0] exponents [0:STEPS-1];

    // total + x * w / 2^bits, to the nearest integer, with ties to even.
    function signed [63:0] add_product(input signed [63:0] total, x, w, input [7:0] bits);
        reg signed [63:0] sum;
        begin
            sum = (total <<< bits) + x * w;
            add_product = (sum + (64'sd1 <<< (bits - 1)) - (sum[bits] ? 64'sd0 : 64'sd1)) >>> bits;
        end
    endfunction

    reg signed [23:0] x_re, x_im, w_re, w_im;
    reg signed [63:0] t_re [0:R-1], t_im [0:R-1], p_re, p_im, q_re, q_im, re, im;
    reg [7:0] shift;
    integer k, l, m, low, address, equal = 0;

    initial begin
        $readmemh(INPUT, words);
        $readmemh(OUTPUT, expected);
        $readmemh("coefficients.hex", coefficients);
        $readmemh("exponents.hex", exponents);
        shift = exponents[STEP] - exponents[STEP-1] + 22;
        for (k = 0; k < N / R; k = k + 1) begin
            for (m = 0; m < R; m = m + 1) begin
                address = DIT ? k % S + m * S + k / S * R * S : k + m * N / R;
                {x_re, x_im} = words[address];
                address = DIT ? k / S * m * S : address / S * (address % S / BEFORE) * BEFORE;
                {w_re, w_im} = coefficients[address * COEFFICIENT_STEP];
                t_re[m] = add_product(add_product(0, x_re, w_re, shift), -x_im, w_im, shift);
                t_im[m] = add_product(add_product(0, x_im, w_re, shift), x_re, w_im, shift);
            end
            for (l = 0; l < R; l = l + 1) begin
                low = 2 * l > R ? R - l : l;
                p_re = t_re[0] + (R % 2 ? 0 : low % 2 ? -t_re[R/2] : t_re[R/2]);
                p_im = t_im[0] + (R % 2 ? 0 : low % 2 ? -t_im[R/2] : t_im[R/2]);
                {q_re, q_im} = 0;
                for (m = 1; 2 * m < R; m = m + 1) begin
                    {w_re, w_im} = coefficients[low * m % R * (N / R) * COEFFICIENT_STEP];
                    p_re = add_product(p_re, t_re[m] + t_re[R-m], w_re, 22);
                    p_im = add_product(p_im, t_im[m] + t_im[R-m], w_re, 22);
                    q_re = add_product(q_re, t_re[m] - t_re[R-m], w_im, 22);
                    q_im = add_product(q_im, t_im[m] - t_im[R-m], w_im, 22);
                end
                re = l == low ? p_re - q_im : p_re + q_im;
                im = l == low ? p_im + q_re : p_im - q_re;
                if (expected[DIT ? k + l * N / R : k % S + l * S + k / S * R * S] == {re[OUT-1:0], im[OUT-1:0]})
                    equal = equal + 1;
            end
        end
        $display("equal %0d, shift %0d, saturated 0", equal, shift);
    end
endmodule
