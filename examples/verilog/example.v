// Sends the ramp 0, 1, 2 ... 63 through the transform, and prints each coefficient that is not zero.
//
//     iverilog -o example.vvp example.v fht.v && vvp example.vvp
module example;
  reg clock = 0, resetn = 0;
  reg [7:0] sample = 0;
  reg [5:0] index = 0;
  wire offered = sample < 64;
  wire ready, valid, last;
  wire signed [15:0] coefficient;

  fht core (
    .aclk(clock), .aresetn(resetn),
    .s_axis_tvalid(offered), .s_axis_tready(ready), .s_axis_tdata(sample),
    .m_axis_tvalid(valid), .m_axis_tready(1'b1), .m_axis_tdata(coefficient), .m_axis_tlast(last)
  );

  always #5 clock = !clock;

  // The source needs no reset of its own, as the core is not ready during its one clock of reset.
  always @(posedge clock) begin
    resetn <= 1;
    if (offered && ready) sample <= sample + 1;
    if (valid) index <= index + 1;
    if (valid && coefficient != 0) $display("y[%0d] = %0d", index, coefficient);
    if (valid && last) $finish;
  end
endmodule
