// The PLL of any family, for the virtual board.

// Marks the PLL's output. The simulator steps it, at the rate that the dividers give.
(* blackbox *)
module fast_clock (output clock);
endmodule

module pll_model (input reference, input awake, output clock, output lock);
  reg [6:0] age = 0;
  always @(posedge reference) age <= awake ? age + !age[6] : 0;
  fast_clock source (.clock(clock));
  assign lock = age[6];
endmodule

