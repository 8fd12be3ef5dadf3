// One stage of butterflies, checked against sdrfft's test vectors. The parameters are a step of their manifest.
// Run it in the vectors' folder. docs/method.md describes the files.

// R inputs, one multiply phase, one sum, one rounding.
module bpe #(parameter R = 4, W = 16) (
    input [R*2*W-1:0] x,
    input [R*2*W-1:0] w,
    input [7:0] shift,
    input ties_up,
    output reg signed [63:0] re,
    output reg signed [63:0] im
);
    function signed [63:0] round(input signed [63:0] sum);
        reg signed [63:0] half;
        begin
            half = (64'sd1 << shift) >> 1;
            if (shift != 0 && !ties_up && !sum[shift]) half = half - 1;
            round = (sum + half) >>> shift;
        end
    endfunction

    reg signed [W-1:0] x_re, x_im, w_re, w_im;
    reg signed [63:0] sum_re, sum_im;
    integer m;

    always @(x, w, shift, ties_up) begin
        sum_re = 0;
        sum_im = 0;
        for (m = 0; m < R; m = m + 1) begin
            {x_re, x_im} = x[m*2*W +: 2*W];
            {w_re, w_im} = w[m*2*W +: 2*W];
            sum_re = sum_re + x_re * w_re - x_im * w_im;
            sum_im = sum_im + x_re * w_im + x_im * w_re;
        end
        re = round(sum_re);
        im = round(sum_im);
    end
endmodule

module stage;
    parameter INPUT = "", OUTPUT = "", DECIMATION = "dit", ROUNDING = "even";
    parameter W = 16, N = 4, R = 4, S = 1, COEFFICIENT_STEP = 1, STEP = 1, STEPS = 2;
    parameter signed [63:0] LIMIT = 0;
    localparam DIT = DECIMATION == "dit", WIDE = ROUNDING == "none", OUT = WIDE ? 64 : W;

    reg [2*W-1:0] words [0:N-1];
    reg [2*W-1:0] coefficients [0:N*COEFFICIENT_STEP-1];
    reg [2*OUT-1:0] expected [0:N-1];
    reg signed [31:0] exponents [0:STEPS-1];

    reg [R*2*W-1:0] x, w;
    reg [7:0] shift;
    reg ties_up;
    wire signed [63:0] re, im;
    bpe #(R, W) element (x, w, shift, ties_up, re, im);

    integer k, l, m, equal = 0, saturated = 0;

    function [OUT-1:0] saturate(input signed [63:0] value);
        begin
            saturate = value;
            if (!WIDE && (value > LIMIT || value < -LIMIT - 1)) begin
                saturate = value < 0 ? -LIMIT - 1 : LIMIT;
                saturated = saturated + 1;
            end
        end
    endfunction

    initial begin
        $readmemh(INPUT, words);
        $readmemh(OUTPUT, expected);
        $readmemh("coefficients.hex", coefficients);
        $readmemh("exponents.hex", exponents);
        shift = exponents[STEP] - exponents[STEP-1] + W - 2;
        for (k = 0; k < N / R; k = k + 1)
            for (l = 0; l < R; l = l + 1) begin
                for (m = 0; m < R; m = m + 1) begin
                    x[m*2*W +: 2*W] = words[DIT ? k % S + m * S + k / S * R * S : k + m * N / R];
                    w[m*2*W +: 2*W] = coefficients[(l * m * N / R + k / S * (DIT ? m : l) * S) % N * COEFFICIENT_STEP];
                end
                ties_up = ROUNDING == "twiddled-up" && k >= S;
                #1;
                if (expected[DIT ? k + l * N / R : k % S + l * S + k / S * R * S] == {saturate(re), saturate(im)})
                    equal = equal + 1;
            end
        $display("equal %0d, shift %0d, saturated %0d", equal, shift, saturated);
    end
endmodule
